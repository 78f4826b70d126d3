import type { JsonSchema } from '../../../core/openapi/definitions.js';
import type { OpenApiDocument } from '../../../core/openapi/document.js';
import { PARAMETER_PLACES, type Parameter } from '../../../core/openapi/endpoints.js';
import { isObject, type Json, type JsonObject, memberOf } from '../../../core/openapi/json.js';
import { ANY, type Property, Schema, union } from '../../../core/openapi/schema.js';
import { holdsJson } from '../../../core/openapi/styles.js';
import { Validator, type Violation } from '../../../core/openapi/validator.js';
import type { Direction } from '../../../core/shape/resource.js';
import { rewritten, withChildren } from '../effects/paths.js';
import { asOneText, withLoneValues } from '../effects/texts.js';
import { plainParameters, withFormStyles, withStyle } from './parameters.js';

/** A request or a response as one JSON value, with the keys `path`, `query`, `header`, `cookie` and `body`. */
export type Message = JsonObject;

export interface BodySchema {
  readonly mediaType: string;
  readonly schema: JsonSchema;
  readonly isRequired: boolean;
  /** The `style` of a form's fields. */
  readonly styles?: ReadonlyMap<string, string>;
}

interface Field {
  readonly keys: readonly string[];
  readonly property: Property;
}

const FORM = 'application/x-www-form-urlencoded';
const ANY_TEXT = Schema.of({ type: 'string', isText: true });

/** What one document says of a request or a response. As one schema, a value can move between its parts. */
export class MessageSchema {
  readonly schema: Schema;
  readonly parameters: readonly Parameter[];

  constructor(
    private readonly document: OpenApiDocument,
    readonly direction: Direction,
    parameters: readonly Parameter[],
    readonly body: BodySchema | undefined,
  ) {
    this.parameters = parameters.flatMap((each) => plainParameters(each, document));
    const parts = new Map<string, Property>();
    for (const place of PARAMETER_PLACES) {
      const fields = this.parameters.filter((each) => each.in === place).map((each) => this.#field(each));
      parts.set(place, { schema: objectOf(fields), isRequired: true });
    }
    if (body) {
      const schema = document.schemaOf(body.schema, { direction, isText: isForm(body.mediaType) });
      parts.set('body', {
        schema: body.mediaType === FORM ? withFormStyles(schema, body.styles) : schema,
        isRequired: body.isRequired,
      });
    }
    this.schema = Schema.of({ type: 'object', properties: parts });
  }

  /** The same messages for a reader without a schema, to whom `a=1,2` is a string and a form's `a=1` is no list. */
  get asSeenByEngine(): Schema {
    const seen = (schema: Schema, isBody: boolean): Schema => {
      if (!schema.variants.some(({ style }) => style)) return schema;
      return rewritten(schema, (variant) => (isBody ? withLoneValues(variant) : [variant]).map(asOneText));
    };
    const seenPart = (part: Schema, name: string | undefined): Schema =>
      name === 'body' && this.body?.mediaType !== FORM
        ? part
        : rewritten(part, (variant) => [withChildren(variant, (field) => seen(field, name === 'body'))]);
    return rewritten(this.schema, (message) => [withChildren(message, seenPart)]);
  }

  /** By the validator, and so apart from `schema`. Undefined if it cannot tell. */
  violations(message: Message): Violation[] | undefined {
    const validator = Validator.of(this.document.definitions, this.direction);
    const parts = this.parameters.map((each) => ({ ...each, keys: [each.in, ...keysOf(each)] }));
    const found: Violation[] = [];
    for (const { keys, schema, isRequired } of this.body
      ? [...parts, { ...this.body, keys: ['body'] }]
      : parts) {
      const value = keys.reduce<Json | undefined>(memberOf, message);
      // Beside `created[gt]`, an object under `created` is not the value of the parameter of that name.
      const holdsOthers = parts.some((each) => isBelow(each.keys, keys));
      if (holdsOthers && isObject(value)) continue;
      const missing = isRequired
        ? [{ path: [], keyword: 'required', message: `${keys.at(-1)} is missing.` }]
        : [];
      const violations = value === undefined ? missing : validator.violations(value, schema);
      if (!violations) return undefined;
      for (const each of violations) found.push({ ...each, path: [...keys, ...each.path] });
    }
    return found;
  }

  #field(parameter: Parameter): Field {
    const { name, style, isRequired } = parameter;
    const schema = this.document.schemaOf(parameter.schema, {
      direction: this.direction,
      isText: !holdsJson(parameter),
    });
    return {
      keys: keysOf(parameter),
      property: { schema: schema === ANY ? ANY_TEXT : withStyle(schema, name, style), isRequired },
    };
  }
}

export function isForm(mediaType: string): boolean {
  return mediaType === FORM || mediaType === 'multipart/form-data';
}

/** In a query, `ids[]` and `filter[status]` are parts of `ids` and `filter`, as they are for the gateway. */
export function keysOf(parameter: Parameter): string[] {
  const isBracketed = parameter.in === 'query' && /^[^[\]]+(\[[^[\]]*\])+$/.test(parameter.name);
  return isBracketed ? parameter.name.split(/[[\]]/).filter(Boolean) : [parameter.name];
}

function isBelow(keys: readonly string[], parent: readonly string[]): boolean {
  return keys.length > parent.length && parent.every((key, at) => key === keys[at]);
}

function objectOf(fields: readonly Field[]): Schema {
  const properties = new Map<string, Property>();
  for (const { keys } of fields) {
    const [key = ''] = keys;
    if (properties.has(key)) continue;
    const inner = fields.filter((each) => each.keys[0] === key && each.keys.length > 1);
    // A document may have both `created` and `created[gt]`.
    const plain = fields.find((each) => each.keys[0] === key && each.keys.length === 1)?.property;
    const nested =
      inner.length > 0 ? [objectOf(inner.map((each) => ({ ...each, keys: each.keys.slice(1) })))] : [];
    properties.set(key, {
      schema: union([...(plain ? [plain.schema] : []), ...nested]),
      isRequired: plain?.isRequired === true || inner.some((each) => each.property.isRequired),
    });
  }
  return Schema.of({ type: 'object', properties });
}
