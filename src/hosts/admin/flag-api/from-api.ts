/*
 * Converts an edited flag or segment to the evaluator's model, in the same form that compiling the config
 * produces.
 */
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
import { type EditScope, quote, refuse } from './edit-scope.js';
import { rulesFromApi } from './rules-from-api.js';
import type { ApiKeyList, ApiServing, FlagTargeting, SegmentTargeting } from './targeting.js';
import { prerequisiteToApi, servingToApi } from './to-api.js';

export function flagFromApi(edited: FlagTargeting, current: Flag, scope: EditScope): Flag {
  const inFile = scope.fileRules.flags[current.key] as Flag;
  const serve = (serving: ApiServing, before: VariationOrRollout | null | undefined): VariationOrRollout =>
    servingFromApi(serving, before ?? {}, current, scope);
  const currentRollouts = new Set(current.rules?.map(({ rollout }) => rollout));
  const flag: Flag = {
    ...current,
    on: edited.on,
    offVariation: variationOf(current, edited.offVariation),
    prerequisites: prerequisitesFromApi(edited.prerequisites, current, scope),
    ...targetsFromApi([...edited.targets, ...edited.contextTargets], current, scope),
    // Keep a stepped rollout only if the flag still has it. One that an edit removed comes back only with a
    // reset.
    rules: rulesFromApi(edited.rules, [current, inFile], scope, (rule, before) =>
      serve(rule, currentRollouts.has(before?.rollout) ? before : undefined),
    ),
    fallthrough: serve(edited.fallthrough, current.fallthrough),
  };
  refuseCycles('Flags would require each other', flag, scope.rules.flags, ({ prerequisites }) =>
    (prerequisites ?? []).map(({ key }) => key),
  );
  const canonical = canonicalForm(withShare(flag, 0));
  return (
    [inFile, current].find((each) => isDeepStrictEqual(canonicalForm(withShare(each, 0)), canonical)) ?? flag
  );
}

export function segmentFromApi(edited: SegmentTargeting, current: Segment, scope: EditScope): Segment {
  const inFile = scope.fileRules.segments[current.key] as Segment;
  const lists = (['included', 'excluded'] as const).flatMap((side) =>
    [{ values: [] }, { contextKind: USER_KIND, values: edited[side] }, ...edited[`${side}Contexts`]].map(
      (list): [string, ApiKeyList] => [side, list],
    ),
  );
  const grouped = groupKeys(lists, scope, 'both included and excluded');
  const listsOf = (side: string): ApiKeyList[] =>
    grouped.flatMap(([each, list]) => (each === side ? list : []));
  const segment: Segment = {
    ...current,
    includedContexts: listsOf('included'),
    excludedContexts: listsOf('excluded'),
    rules: rulesFromApi(edited.rules, [current, inFile], scope),
  };
  refuseCycles('Segments would contain each other', segment, scope.rules.segments, ({ rules }) =>
    (rules ?? []).flatMap(({ clauses }) => segmentsIn(clauses)),
  );
  const canonical = canonicalForm(segment);
  return [inFile, current].find((each) => isDeepStrictEqual(canonicalForm(each), canonical)) ?? segment;
}

function variationOf({ key, variations }: Flag, index: number): number {
  const count = variations?.length ?? 0;
  return index < count ? index : refuse(`${quote(key)} has no variation ${index}. Use 0 to ${count - 1}.`);
}

function servingFromApi(
  { variation, rollout }: ApiServing,
  before: VariationOrRollout,
  flag: Flag,
  scope: EditScope,
): VariationOrRollout {
  if (variation !== undefined && !rollout) return { variation: variationOf(flag, variation) };
  if (variation !== undefined || !rollout) refuse('Serve either a variation or a rollout.');
  if (before.rollout && isDeepStrictEqual(servingToApi(before).rollout, rollout))
    return { rollout: before.rollout };
  const { bucketBy, contextKind, variations } = rollout;
  const total = variations.reduce((sum, { weight }) => sum + weight, 0);
  if (total !== FULL_WEIGHT) refuse(`The weights sum to ${total}, not ${FULL_WEIGHT}.`);
  if (new Set(variations.map((each) => variationOf(flag, each.variation))).size < variations.length)
    refuse('A rollout lists a variation twice.');
  const type = bucketBy && scope.typeOf(bucketBy, contextKind);
  if (type === 'boolean' || type === 'list') refuse(`A split cannot go by ${bucketBy}, which is a ${type}.`);
  return {
    rollout: {
      kind: 'rollout',
      contextKind: scope.kind(contextKind),
      ...(bucketBy && { bucketBy }),
      // Sort by variation, so that callers stay in a share when it grows.
      variations: [...variations].sort((a, b) => a.variation - b.variation),
    },
  };
}

function prerequisitesFromApi(
  edited: FlagTargeting['prerequisites'],
  current: Flag,
  scope: EditScope,
): Prerequisite[] {
  if (new Set(edited.map(({ key }) => key)).size < edited.length)
    refuse('A flag is a prerequisite twice. To change its variation, use updatePrerequisite.');
  return edited.map(({ key, variation }) => {
    const same = current.prerequisites?.find((each) =>
      isDeepStrictEqual(prerequisiteToApi(each, scope.rules), { key, variation }),
    );
    if (same) return same;
    const required = scope.flag(key);
    const value = required.variations?.[variationOf(required, variation)];
    const isByIndex = Object.hasOwn(scope.fileRules.flags, key) || typeof value === 'object';
    return isByIndex ? { key, variation } : { key, variation: 0, value: String(value) };
  });
}

function targetsFromApi(
  edited: FlagTargeting['targets'],
  flag: Flag,
  scope: EditScope,
): Pick<Flag, 'targets' | 'contextTargets'> {
  const lists = edited.map((target): [number, ApiKeyList] => [variationOf(flag, target.variation), target]);
  const all: Target[] = groupKeys(lists, scope, 'a target of two variations')
    .filter(([, { values }]) => values.length > 0)
    .map(([variation, list]) => ({ ...list, variation }));
  const targets = all.filter(({ contextKind }) => contextKind === USER_KIND);
  // With `contextTargets`, the evaluator checks a user target only where that list has an empty placeholder
  // for it.
  const withPlaceholders = all.map((target) =>
    targets.includes(target) ? { ...target, values: [] } : target,
  );
  return { targets, contextTargets: targets.length === all.length ? [] : withPlaceholders };
}

/**
 * Merges key lists by owner (a variation, or included/excluded) and context kind. Refuses a key with two
 * owners.
 */
function groupKeys<Owner>(
  lists: [Owner, ApiKeyList][],
  scope: EditScope,
  conflict: string,
): [Owner, ApiKeyList][] {
  const groups = new Map<string, [Owner, ApiKeyList]>();
  const owners = new Map<string, Owner>();
  for (const [owner, { contextKind: written, values }] of lists) {
    const contextKind = scope.kind(written);
    const name = quote([owner, contextKind]);
    const group: [Owner, ApiKeyList] = groups.get(name) ?? [owner, { contextKind, values: [] }];
    groups.set(name, group);
    for (const key of values) {
      const earlier = owners.get(quote([contextKind, key]));
      if (earlier === undefined) group[1].values.push(key);
      else if (earlier !== owner) refuse(`${quote(key)} would be ${conflict}. Remove it from one first.`);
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
  const usedBefore = usesOf(items[edited.key] as T);
  if (cycle && usesOf(edited).some((key) => !usedBefore.includes(key)))
    refuse(`${problem}: ${cycle.join(' → ')}.`);
}

const UNORDERED = /^(?:values|prerequisites|targets|contextTargets|includedContexts|excludedContexts)$/;

/**
 * The item without details that affect no evaluation, such as the order of keys. Removing a key and adding it
 * back then compares as no change.
 */
function canonicalForm(item: Flag | Segment): unknown {
  const text = JSON.stringify({ ...item, variations: undefined });
  return JSON.parse(text, (name, value) => {
    if (name === 'bucketBy' && value === 'key') return undefined;
    if (name === 'variations') return value.filter(({ weight }: { weight: number }) => weight > 0);
    if (!UNORDERED.test(name)) return value;
    const entries: { values?: unknown[] }[] = value;
    const texts = entries
      .filter((entry) => entry.values?.length !== 0)
      .map((entry) => quote(typeof entry === 'object' ? Object.entries(entry).sort() : entry));
    return [...new Set(texts)].sort();
  });
}
