import { z } from 'zod';
import { isExtension } from './operators.js';

/*
 * The schemas of flags and segments from a rule source. They check only the types that compiling relies on,
 * and keep unknown fields. A well-typed value that makes no sense, such as an index out of range, fails only
 * the evaluations that reach it, as in LaunchDarkly's SDKs.
 */

const text = z.string().nullish();
const number = z.number().nullish();
const boolean = z.boolean().nullish();

/** Drops one of our extensions to the model. In a source's data it would change results and metric labels. */
function without<T extends object>(field: string): (item: T) => T {
  return (item) => {
    Reflect.deleteProperty(item, field);
    return item;
  };
}

const keys = z.array(z.string()).nullish();
const keyList = z.looseObject({ contextKind: text, values: keys });
const targets = z.array(keyList.extend({ variation: z.number() })).nullish();

const clause = z.looseObject({
  contextKind: text,
  attribute: text,
  op: text.transform((op) => (op && isExtension(op) ? `unknown:${op}` : (op ?? ''))),
  values: z.array(z.unknown()).nullish(),
  negate: boolean,
});
const clauses = z.array(clause.transform(without('strict'))).nullish();

const share = z.looseObject({ variation: z.number(), weight: z.number(), untracked: boolean });

const serving = z.looseObject({
  variation: number,
  rollout: z
    .looseObject({
      kind: text,
      contextKind: text,
      bucketBy: text,
      seed: number,
      variations: z.array(share).nullish(),
    })
    .nullish(),
});

const prerequisite = z.looseObject({ key: z.string(), variation: z.number() });

const item = z.looseObject({ version: number, deleted: boolean, salt: text });

export const flagItemSchema = item
  .extend({
    on: boolean,
    variations: z.array(z.unknown()).nullish(),
    offVariation: number,
    prerequisites: z.array(prerequisite.transform(without('value'))).nullish(),
    targets,
    contextTargets: targets,
    rules: z.array(serving.extend({ id: text, clauses })).nullish(),
    fallthrough: serving.nullish(),
  })
  .transform(without('variationNames'));

export const segmentItemSchema = item.extend({
  included: keys,
  excluded: keys,
  includedContexts: z.array(keyList).nullish(),
  excludedContexts: z.array(keyList).nullish(),
  rules: z
    .array(z.looseObject({ id: text, clauses, weight: number, bucketBy: text, rolloutContextKind: text }))
    .nullish(),
  unbounded: boolean,
  unboundedContextKind: text,
  generation: number,
});
