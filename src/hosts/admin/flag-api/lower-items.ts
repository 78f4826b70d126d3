/* From an edited flag or segment to the evaluator's model, spelt as the config's lowering spells it. */
import { isDeepStrictEqual } from 'node:util';
import { findCycles } from '../../../core/rules/cycles.js';
import {
  type Flag,
  FULL_WEIGHT,
  type Prerequisite,
  type Segment,
  segmentsIn,
  type Target,
  USER_KIND,
  type VariationOrRollout,
} from '../../../core/rules/model.js';
import { withShare } from '../../../core/rules/rollout-plan.js';
import { lowerRules } from './lower-rules.js';
import { presentPrerequisite, presentServing } from './present.js';
import type { ApiKeyList, ApiServing, FlagTargeting, SegmentTargeting } from './targeting.js';
import { quote, refuse, type Vocabulary } from './vocabulary.js';

export function lowerFlag(edited: FlagTargeting, current: Flag, vocabulary: Vocabulary): Flag {
  const inFile = vocabulary.fileRules.flags[current.key] as Flag;
  const serve = (serving: ApiServing, before: VariationOrRollout | null | undefined): VariationOrRollout =>
    lowerServing(serving, before ?? {}, current, vocabulary);
  const now = new Set(current.rules?.map(({ rollout }) => rollout));
  const flag: Flag = {
    ...current,
    on: edited.on,
    offVariation: variationOf(current, edited.offVariation),
    prerequisites: lowerPrerequisites(edited.prerequisites, current, vocabulary),
    ...lowerTargets([...edited.targets, ...edited.contextTargets], current, vocabulary),
    // A stepped rollout that has been ended comes back only with a reset.
    rules: lowerRules(edited.rules, [current, inFile], vocabulary, (rule, before) =>
      serve(rule, now.has(before?.rollout) ? before : undefined),
    ),
    fallthrough: serve(edited.fallthrough, current.fallthrough),
  };
  refuseCycles('Flags would require each other', flag, vocabulary.rules.flags, ({ prerequisites }) =>
    (prerequisites ?? []).map(({ key }) => key),
  );
  const meaning = meaningOf(withShare(flag, 0));
  return [inFile, current].find((each) => isDeepStrictEqual(meaningOf(withShare(each, 0)), meaning)) ?? flag;
}

export function lowerSegment(edited: SegmentTargeting, current: Segment, vocabulary: Vocabulary): Segment {
  const inFile = vocabulary.fileRules.segments[current.key] as Segment;
  const lists = (['included', 'excluded'] as const).flatMap((side) =>
    [{ values: [] }, { contextKind: USER_KIND, values: edited[side] }, ...edited[`${side}Contexts`]].map(
      (list): [string, ApiKeyList] => [side, list],
    ),
  );
  const grouped = groupKeys(lists, vocabulary, 'both included and excluded');
  const listsOf = (side: string): ApiKeyList[] =>
    grouped.flatMap(([each, list]) => (each === side ? list : []));
  const segment: Segment = {
    ...current,
    includedContexts: listsOf('included'),
    excludedContexts: listsOf('excluded'),
    rules: lowerRules(edited.rules, [current, inFile], vocabulary),
  };
  refuseCycles('Segments would contain each other', segment, vocabulary.rules.segments, ({ rules }) =>
    (rules ?? []).flatMap(({ clauses }) => segmentsIn(clauses)),
  );
  const meaning = meaningOf(segment);
  return [inFile, current].find((each) => isDeepStrictEqual(meaningOf(each), meaning)) ?? segment;
}

function variationOf({ key, variations }: Flag, index: number): number {
  const count = variations?.length ?? 0;
  return index < count ? index : refuse(`${quote(key)} has no variation ${index}. Use 0 to ${count - 1}.`);
}

function lowerServing(
  { variation, rollout }: ApiServing,
  before: VariationOrRollout,
  flag: Flag,
  vocabulary: Vocabulary,
): VariationOrRollout {
  if (variation !== undefined && !rollout) return { variation: variationOf(flag, variation) };
  if (variation !== undefined || !rollout) refuse('Serve either a variation or a rollout.');
  if (before.rollout && isDeepStrictEqual(presentServing(before).rollout, rollout))
    return { rollout: before.rollout };
  const { bucketBy, contextKind, variations } = rollout;
  const total = variations.reduce((sum, { weight }) => sum + weight, 0);
  if (total !== FULL_WEIGHT) refuse(`The weights sum to ${total}, not ${FULL_WEIGHT}.`);
  if (new Set(variations.map((each) => variationOf(flag, each.variation))).size < variations.length)
    refuse('A rollout lists a variation twice.');
  const type = bucketBy && vocabulary.typeOf(bucketBy, contextKind);
  if (type === 'boolean' || type === 'list') refuse(`A split cannot go by ${bucketBy}, which is a ${type}.`);
  return {
    rollout: {
      kind: 'rollout',
      contextKind: vocabulary.kind(contextKind),
      ...(bucketBy && { bucketBy }),
      // In the order of the variations, so that a share that grows keeps its callers.
      variations: [...variations].sort((a, b) => a.variation - b.variation),
    },
  };
}

function lowerPrerequisites(
  edited: FlagTargeting['prerequisites'],
  current: Flag,
  vocabulary: Vocabulary,
): Prerequisite[] {
  if (new Set(edited.map(({ key }) => key)).size < edited.length)
    refuse('A flag is a prerequisite twice. To change its variation, use updatePrerequisite.');
  return edited.map(({ key, variation }) => {
    const same = current.prerequisites?.find((each) =>
      isDeepStrictEqual(presentPrerequisite(each, vocabulary.rules), { key, variation }),
    );
    if (same) return same;
    const required = vocabulary.flag(key);
    const value = required.variations?.[variationOf(required, variation)];
    const goesByIndex = Object.hasOwn(vocabulary.fileRules.flags, key) || typeof value === 'object';
    return goesByIndex ? { key, variation } : { key, variation: 0, value: String(value) };
  });
}

function lowerTargets(
  edited: FlagTargeting['targets'],
  flag: Flag,
  vocabulary: Vocabulary,
): Pick<Flag, 'targets' | 'contextTargets'> {
  const lists = edited.map((target): [number, ApiKeyList] => [variationOf(flag, target.variation), target]);
  const all: Target[] = groupKeys(lists, vocabulary, 'a target of two variations')
    .filter(([, { values }]) => values.length > 0)
    .map(([variation, list]) => ({ ...list, variation }));
  const targets = all.filter(({ contextKind }) => contextKind === USER_KIND);
  // Once there are context targets, a user target counts only where an empty one holds its place.
  const places = all.map((target) => (targets.includes(target) ? { ...target, values: [] } : target));
  return { targets, contextTargets: targets.length === all.length ? [] : places };
}

/** One list for each owner and context kind. Refuses a key that has two owners. */
function groupKeys<Owner>(
  lists: [Owner, ApiKeyList][],
  vocabulary: Vocabulary,
  clash: string,
): [Owner, ApiKeyList][] {
  const groups = new Map<string, [Owner, ApiKeyList]>();
  const owners = new Map<string, Owner>();
  for (const [owner, { contextKind: written, values }] of lists) {
    const contextKind = vocabulary.kind(written);
    const name = quote([owner, contextKind]);
    const group: [Owner, ApiKeyList] = groups.get(name) ?? [owner, { contextKind, values: [] }];
    groups.set(name, group);
    for (const key of values) {
      const earlier = owners.get(quote([contextKind, key]));
      if (earlier === undefined) group[1].values.push(key);
      else if (earlier !== owner) refuse(`${quote(key)} would be ${clash}. Remove it from one first.`);
      owners.set(quote([contextKind, key]), owner);
    }
  }
  return [...groups.values()];
}

function refuseCycles<T extends Flag | Segment>(
  problem: string,
  edited: T,
  items: Record<string, T>,
  usesOf: (item: T) => string[],
): void {
  // The search starts at the edited item, so it finds any cycle through it.
  const edges = new Map([[edited.key, usesOf(edited)]]);
  for (const [key, item] of Object.entries(items)) if (key !== edited.key) edges.set(key, usesOf(item));
  const cycle = findCycles(edges).find(([start]) => start === edited.key);
  const had = usesOf(items[edited.key] as T);
  if (cycle && usesOf(edited).some((key) => !had.includes(key))) refuse(`${problem}: ${cycle.join(' → ')}.`);
}

const UNORDERED = /^(?:values|prerequisites|targets|contextTargets|includedContexts|excludedContexts)$/;

/** The item without what decides nothing, such as the order of keys, so that taking one out and back is no change. */
function meaningOf(item: Flag | Segment): unknown {
  const text = JSON.stringify({ ...item, variations: undefined });
  return JSON.parse(text, (name, value) => {
    if (name === 'bucketBy' && value === 'key') return undefined;
    if (name === 'variations') return value.filter(({ weight }: { weight: number }) => weight > 0);
    if (!UNORDERED.test(name)) return value;
    const entries: { values?: unknown[] }[] = value;
    const spelt = entries
      .filter((entry) => entry.values?.length !== 0)
      .map((entry) => quote(typeof entry === 'object' ? Object.entries(entry).sort() : entry));
    return [...new Set(spelt)].sort();
  });
}
