import { validate } from '@cfworker/json-schema';
import type { Direction } from '../shape/resource.js';
import { cached } from './cached.js';
import type { Definitions, JsonSchema } from './definitions.js';
import { isObject, type Json, memberOf } from './json.js';
import { HIDDEN_BY } from './model.js';
import { withTimeLimit } from './time-limit.js';

export interface Violation {
  /** The keys that lead to the value at fault, or to the field that is missing. */
  readonly path: readonly string[];
  readonly keyword: string;
  readonly message: string;
}

const VALIDATE_MS = 3000;

const INT32 = { minimum: -(2 ** 31), maximum: 2 ** 31 - 1 };

const validators = {
  request: new WeakMap<Definitions, Validator>(),
  response: new WeakMap<Definitions, Validator>(),
};

/** Validates against a document's own JSON Schemas, and so checks what was concluded from the model. */
export class Validator {
  readonly #adapted = new WeakMap<JsonSchema, JsonSchema>();
  readonly #tooSlow = new WeakSet<JsonSchema>();
  readonly #lookup: Record<string, JsonSchema>;

  static of(definitions: Definitions, direction: Direction): Validator {
    return cached(validators[direction], definitions, () => new Validator(definitions, direction));
  }

  private constructor(
    private readonly definitions: Definitions,
    private readonly direction: Direction,
  ) {
    const get = (_: object, key: string): JsonSchema => this.#adapt(definitions.schemas.get(key) ?? {});
    this.#lookup = new Proxy({}, { get });
  }

  /** Undefined if the validator cannot tell, as with a pattern that JavaScript cannot read. */
  violations(value: Json, schema: JsonSchema): Violation[] | undefined {
    try {
      if (this.#tooSlow.has(schema)) return undefined;
      const result = withTimeLimit(VALIDATE_MS, () =>
        validate(value, this.#adapt(schema), '2020-12', this.#lookup, false),
      );
      if (!result) this.#tooSlow.add(schema);
      return result?.errors
        .filter(({ keyword }) => !/^(\$ref|allOf|properties|items|additionalProperties)$/.test(keyword))
        .map(({ instanceLocation, keyword, error }) => {
          const path = instanceLocation.split('/').slice(1).map(decodeToken);
          const missing = keyword === 'required' ? /"(.*)"/s.exec(error)?.slice(1) : undefined;
          return {
            path: [...path, ...(missing ?? [])],
            keyword,
            message: error.endsWith('any of [].') ? `No field "${path.at(-1)}" is allowed.` : error,
          };
        });
    } catch (error) {
      if (error instanceof SyntaxError || error instanceof RangeError) return undefined;
      throw error;
    }
  }

  /** A copy with what OpenAPI adds to JSON Schema: fields that only one direction has, and the range of int32. */
  #adapt(root: JsonSchema): JsonSchema {
    const isHidden = (field: Json | undefined): boolean =>
      isObject(field) && this.definitions.annotation(field, HIDDEN_BY[this.direction]) === true;
    const adapt = (_: string, value: Json): Json => {
      if (isObject(value) && value.format === 'int32') return { ...INT32, ...value };
      if (!isObject(value) || !Array.isArray(value.required)) return value;
      return {
        ...value,
        required: value.required.filter((key) => !isHidden(memberOf(value.properties, `${key}`))),
      };
    };
    return cached(this.#adapted, root, () => JSON.parse(JSON.stringify(root, adapt)));
  }
}

function decodeToken(token: string): string {
  return decodeURI(token).replaceAll('~1', '/').replaceAll('~0', '~');
}
