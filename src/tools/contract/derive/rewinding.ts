import { cached, identityOf } from '../../../core/openapi/cached.js';
import type { Json } from '../../../core/openapi/json.js';
import { type Schema, typeOf, type Variant } from '../../../core/openapi/schema.js';
import type { CompiledChange } from '../../../core/shape/change.js';
import type { Plan } from '../../../core/shape/change-set.js';
import { BODY } from '../../../core/shape/effect.js';
import type { HeadEdit } from '../../../core/shape/head/head-edit.js';
import type { Operation } from '../../../core/shape/operations/operation.js';
import { transferEffects } from '../../../core/shape/operations/transfer.js';
import type { PlacedOperation } from '../../../core/shape/program.js';
import type { Direction } from '../../../core/shape/resource.js';
import type { Site } from '../../../core/shape/site.js';
import { memberOf, replaced } from '../effects/members.js';
import { rewritten } from '../effects/paths.js';
import { SchemaPass } from '../effects/sites.js';
import type { Rewrite } from '../effects/variants.js';
import type { Mapping } from './exact.js';
import type { Originals } from './originals.js';
import { restoring, type Undoing, undoBy, undoHeadBy } from './undo.js';
import { unknown } from './unknowns.js';

/** An operation that a schema has gone through, and where its resource is, seen from that schema. */
export interface Step {
  readonly compiled: CompiledChange;
  readonly operation: Operation;
  readonly direction: Direction;
  readonly sites: readonly Site[];
}

/** The message that a schema is for. */
export interface Leg {
  readonly direction: Direction;
  readonly isPatch: boolean;
  /** The operations on its body, newest first. */
  readonly operations: readonly PlacedOperation[];
}

/** Takes schemas back to an old version. It remembers its results, so use one for a whole document. */
export class Rewinding {
  readonly #passes = new Map<string, SchemaPass>();
  readonly #trail = new Map<Schema, { from: Schema; step: Step }>();

  constructor(private readonly originals: Originals) {}

  /** `message` is an object of `query`, `header` and `body`. */
  message(message: Schema, plan: Plan, leg: Leg): Schema {
    const { direction } = leg;
    const heads = plan.chain.applied
      .flatMap((compiled) => compiled.headEdits.map((edit) => ({ compiled, edit })))
      .reverse();
    let schema = message;
    const undoHeads = (count: number): void => {
      for (const { compiled, edit } of heads.splice(0, count))
        if (edit[direction]) schema = rewritten(schema, this.#headRewrite(edit, compiled, leg));
    };
    for (const placed of leg.operations) {
      const { transfer } = placed.operation;
      if (transfer) undoHeads(heads.findIndex(({ edit }) => edit.transfer === transfer) + 1);
      schema = rewritten(schema, this.#bodyRewrite(placed, leg));
    }
    undoHeads(heads.length);
    return schema;
  }

  /** The operations that lead to `schema` from the newest document's, in order. Undefined if not all are known. */
  stepsTo(schema: Schema): Step[] | undefined {
    const steps: Step[] = [];
    let current = schema;
    for (let last = this.#trail.get(current); last; last = this.#trail.get(current)) {
      steps.unshift(last.step);
      current = last.from;
    }
    return this.originals.of(current)?.schema === current ? steps : undefined;
  }

  #headRewrite({ effects }: HeadEdit, compiled: CompiledChange, leg: Leg): Rewrite {
    const { direction } = leg;
    const undo = direction === 'request' ? undoHeadBy : undoBy;
    return undo(effects?.[direction] ?? [], this.#undoing(compiled, leg, true));
  }

  #bodyRewrite({ compiled, operation, after: sites }: PlacedOperation, leg: Leg): Rewrite {
    const { direction } = leg;
    const { transfer, when, effects } = operation;
    const isPatch = leg.isPatch && operation.fillsDefault === true;
    const undoing = this.#undoing(compiled, { ...leg, isPatch }, false);
    if (transfer && direction === 'response' && transfer.slot.part === 'query') return (message) => [message];
    if (transfer) {
      const moving = transferEffects(transfer, direction, sites, when?.[direction]);
      return (direction === 'request' ? undoHeadBy : undoBy)(moving, undoing);
    }
    const pass = cached(this.#passes, `${identityOf([operation])} ${direction} ${isPatch}`, () => {
      const back = effects.response.length > 0 ? effects.response : restoring(effects.request);
      return new TrailedPass(undoBy(back, undoing), (result, from, sites) =>
        this.#trail.set(result, { from, step: { compiled, operation, direction, sites } }),
      );
    });
    return (message: Variant) => {
      const body = memberOf(message, BODY)?.schema;
      return [body ? replaced(message, BODY, pass.apply(body, sites)) : message];
    };
  }

  #undoing({ change }: CompiledChange, { direction, isPatch }: Leg, isInHead: boolean): Undoing {
    const fields = new Map<string, Schema>();
    const since = change.since === undefined ? `behind the flag ${change.flag}` : `in ${change.since}`;
    const removed = (name: string | undefined, value: Json): Mapping => {
      // Null tells no type, and a whole number is no proof of `integer`.
      if (value === null)
        return unknown(
          isInHead ? { type: 'string' } : {},
          `The type of ${name} is not known, as it was removed ${since}.`,
        );
      const description = `Removed ${since}. Responses always have ${JSON.stringify(value)}.`;
      return { type: typeOf(value), ...(Array.isArray(value) && { items: {} }), description };
    };
    return {
      direction,
      isPatch,
      since,
      medium: { isForm: isInHead },
      removedField: (keys, value) =>
        cached(fields, keys.map(({ text }) => text).join('.'), () =>
          this.originals.schemaOf(removed(keys.at(-1)?.text, value)),
        ),
    };
  }
}

/** A pass that reports each schema which it rewrites. */
class TrailedPass extends SchemaPass {
  constructor(
    rewrite: Rewrite,
    private readonly onRewrite: (result: Schema, from: Schema, sites: readonly Site[]) => void,
  ) {
    super(rewrite, { isForm: false });
  }

  override apply(schema: Schema, sites: readonly Site[]): Schema {
    const result = super.apply(schema, sites);
    if (result !== schema) this.onRewrite(result, schema, sites);
    return result;
  }
}
