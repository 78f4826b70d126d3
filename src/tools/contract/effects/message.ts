import { cached } from '../../../core/openapi/cached.js';
import { childrenOf, type Schema, type Variant } from '../../../core/openapi/schema.js';
import { BODY, type EffectStep } from '../../../core/shape/effect.js';
import type { Site } from '../../../core/shape/site.js';
import type { Hop, Traced } from '../comparison/trace.js';
import { memberOf, replaced } from './members.js';
import { rewritten } from './paths.js';
import { Reach } from './reach.js';
import { SchemaPass } from './sites.js';
import { mayFail } from './table.js';

export interface Applied {
  readonly schema: Schema;
  /** The values that the gateway fails on. */
  readonly failures: readonly Traced[];
}

const WHOLE: readonly Site[] = [{ path: [], where: [] }];

/** Applies steps to schemas. It remembers its results, so use one for all endpoints of a document. */
export class EffectRunner {
  readonly #passes = [false, true].map(() => new Map<EffectStep['effects'], SchemaPass>());
  readonly #failing = new Reach(({ failure }) => failure !== undefined);

  /** What one step makes of a body. */
  applyToBody(body: Schema, { effects, sites = WHOLE }: EffectStep, isForm: boolean): Schema {
    const passes = this.#passes[Number(isForm)] as Map<EffectStep['effects'], SchemaPass>;
    return cached(passes, effects, () => new SchemaPass(effects, { isForm })).apply(body, sites);
  }

  /** What steps make of a message, which is an object of `query`, `header` and `body`. */
  applyToMessage(message: Schema, steps: readonly EffectStep[], isForm: boolean): Applied {
    let schema = message;
    const failures = new Map<Variant, Traced>();
    for (const step of steps) {
      schema = step.sites
        ? this.#applyInside(schema, step, isForm)
        : this.applyToBody(schema, step, isForm || step.isInHead === true);
      // A later step may drop the value, but the gateway has failed by then.
      for (const traced of mayFail(step.effects) ? this.#failuresIn(schema) : [])
        cached(failures, traced.mismatch.variant, () => traced);
    }
    return { schema, failures: [...failures.values()] };
  }

  #applyInside(message: Schema, step: EffectStep, isForm: boolean): Schema {
    return rewritten(message, (variant) => {
      const body = memberOf(variant, BODY)?.schema;
      const result = body && this.applyToBody(body, step, isForm);
      return [result && result !== body ? replaced(variant, BODY, result) : variant];
    });
  }

  *#failuresIn(root: Schema): Generator<Traced> {
    const ways = new Map<Schema, readonly Hop[]>([[root, []]]);
    for (const [schema, hops] of ways) {
      for (const variant of schema.variants) {
        const { failure } = variant;
        if (failure)
          yield {
            mismatch: { kind: 'unconvertible', certainty: 'definite', variant, sent: failure },
            hops,
            isGuess: false,
          };
        for (const [key, child] of childrenOf(variant))
          if (!ways.has(child) && this.#failing.has(child))
            ways.set(child, [...hops, { sent: variant, key }]);
      }
    }
  }
}
