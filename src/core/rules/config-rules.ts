import { Place } from '../../config/place.js';
import type { FlagConfig, FlagSettings, SegmentConfig } from '../../config/schema/flags.js';
import { buildClauses, type Vocabulary } from './config-conditions.js';
import { buildServe, variationIndex, variationNames, variationValues } from './config-variations.js';
import { findCycles } from './cycles.js';
import {
  type Flag,
  type Prerequisite,
  type Rule,
  type RuleData,
  type Segment,
  segmentsIn,
  type Target,
  USER_KIND,
} from './model.js';
import { isWrittenAs } from './outcome.js';
import type { AvailableContext } from './review.js';
import { warnOfUnreachable } from './unreachable.js';

export interface RuleConfig extends Vocabulary, AvailableContext {
  flags: Record<string, FlagConfig>;
  segments: Record<string, SegmentConfig>;
  environment: string;
}

/** A flag as one environment sees it. */
interface FlagView {
  settings: FlagSettings;
  /** Where a key was written: under the environment, or on the flag itself. */
  at(key: keyof FlagSettings): Place;
}

/** Part of every bucket's hash. Changing it would move callers between the sides of every split. */
const SALT = 'versiongate';

/** Turns the config's flags and segments into the evaluator's model. Errors go to `root`. */
export function buildRuleData(input: RuleConfig, root: Place): RuleData {
  // Every environment is checked, so that a mistake shows before the file reaches the one it affects.
  const scratch = new Place([], root.path);
  const flags = buildFlags(input, input.environment, scratch);
  const others = new Set(Object.values(input.flags).flatMap((flag) => Object.keys(flag.environments ?? {})));
  if (others.delete(input.environment)) buildFlags(input, undefined, scratch);
  for (const environment of others) buildFlags(input, environment, scratch);
  const distinct = new Map(scratch.findings.map((each) => [JSON.stringify([each.path, each.message]), each]));
  for (const finding of distinct.values()) root.findings.push(finding);

  return { flags, segments: buildSegments(input, root.at('segments')) };
}

function viewOf(flag: FlagConfig, environment: string | undefined, place: Place): FlagView {
  const [name = '', overrides] =
    Object.entries(flag.environments ?? {}).find(([each]) => each === environment) ?? [];
  const differing = Object.entries(overrides ?? {}).filter(([, value]) => value !== undefined);
  return {
    settings: { ...flag, ...Object.fromEntries(differing) },
    at: (key) => (overrides?.[key] === undefined ? place.at(key) : place.at('environments', name, key)),
  };
}

function buildFlags(input: RuleConfig, environment: string | undefined, root: Place): Record<string, Flag> {
  const views = new Map(
    Object.entries(input.flags).map(([key, flag]) => [key, viewOf(flag, environment, root.at('flags', key))]),
  );
  const requires = new Map(
    [...views].map(([key, { settings }]) => [key, Object.keys(settings.requires ?? {})]),
  );
  const fromSources = Object.entries(input.others?.data.flags ?? {}).map(
    ([key, { prerequisites }]): [string, string[]] => [key, (prerequisites ?? []).map((each) => each.key)],
  );
  for (const cycle of ownCycles(requires, fromSources)) {
    const [key = '', required = ''] = cycle;
    const place = views.get(key)?.at('requires').at(required);
    place?.error(`flags require each other: ${cycle.join(' → ')}`, 'Remove one of these `requires`.', {
      onKey: true,
    });
  }
  return Object.fromEntries([...views].map(([key, view]) => [key, buildFlag(key, view, views, input)]));
}

/** The cycles that include one of the config's own items, each rotated to start at such an item. */
function ownCycles(own: ReadonlyMap<string, string[]>, fromSources: [string, string[]][]): string[][] {
  return findCycles(new Map([...own, ...fromSources.filter(([key]) => !own.has(key))])).flatMap((cycle) => {
    const start = cycle.findIndex((key) => own.has(key));
    return start < 0 ? [] : [[...cycle.slice(start, -1), ...cycle.slice(0, start + 1)]];
  });
}

function buildFlag(
  key: string,
  view: FlagView,
  views: ReadonlyMap<string, FlagView>,
  input: RuleConfig,
): Flag {
  const { settings, at } = view;
  const names = variationNames(settings);
  const targets = buildTargets(view, names, input.contextKind);
  const serves = [settings.default, ...(settings.rules ?? []).map(({ serve }) => serve)];
  if (serves.filter((serve) => typeof serve === 'object' && 'rollout' in serve).length > 1) {
    at('rules').error('this flag has more than one rollout', 'Keep one, or give each its own flag.', {
      onKey: true,
    });
  }
  return {
    key,
    on: settings.enabled ?? true,
    salt: SALT,
    variations: variationValues(settings, at('variations')),
    variationNames: names,
    offVariation: settings.off === undefined ? 0 : variationIndex(settings.off, names, at('off')),
    prerequisites: buildPrerequisites(view, views, input),
    targets: input.contextKind === USER_KIND ? targets : [],
    contextTargets: input.contextKind === USER_KIND ? [] : targets,
    rules: buildFlagRules(view, names, input),
    fallthrough:
      settings.default === undefined
        ? { variation: 0 }
        : buildServe(settings.default, names, input, at('default')),
  };
}

function buildPrerequisites(
  { settings, at }: FlagView,
  views: ReadonlyMap<string, FlagView>,
  { others }: RuleConfig,
): Prerequisite[] {
  return Object.entries(settings.requires ?? {}).map(([key, name]) => {
    const place = at('requires').at(key);
    const required = views.get(key);
    if (required) return { key, variation: variationIndex(name, variationNames(required.settings), place) };
    const fromSources = others?.data.flags ?? {};
    const values = Object.hasOwn(fromSources, key) ? (fromSources[key]?.variations ?? []) : undefined;
    if (!others?.isOpen) {
      if (!values) place.unknown('flag', key, [...views.keys(), ...Object.keys(fromSources)]);
      else if (!values.some((value) => isWrittenAs(value, name)))
        place.unknown('variation', name, values.filter((value) => typeof value !== 'object').map(String));
    }
    return { key, variation: 0, value: name };
  });
}

function buildTargets({ settings, at }: FlagView, names: readonly string[], contextKind: string): Target[] {
  const owners = new Map<string, string>();
  return Object.entries(settings.targets ?? {}).map(([name, values]) => {
    const place = at('targets').at(name);
    values.forEach((key, index) => {
      const owner = owners.get(key) ?? name;
      owners.set(key, owner);
      if (owner === name) return;
      place
        .at(index)
        .error(`${JSON.stringify(key)} is also a target of ${owner}`, 'List it under one variation.');
    });
    return { contextKind, variation: variationIndex(name, names, place), values };
  });
}

function buildFlagRules({ settings, at }: FlagView, names: readonly string[], input: RuleConfig): Rule[] {
  const rules = settings.rules ?? [];
  const { findings } = at('rules');
  const foundBefore = findings.length;
  const ids = new Set<string>();
  const built = rules.map(({ id, when = {}, serve }, index) => {
    const place = at('rules').at(index);
    if (id !== undefined) {
      if (ids.has(id)) place.at('id').error(`another rule has the id ${JSON.stringify(id)}`, 'Rename one.');
      ids.add(id);
    }
    return {
      ...(id !== undefined && { id }),
      clauses: buildClauses(when, input, place.at('when')),
      ...buildServe(serve, names, input, place.at('serve')),
    };
  });
  // Skip the reachability check after an error: the faulty condition was replaced, so warnings would mislead.
  if (findings.length === foundBefore) warnOfUnreachable(built, input.attributes, at('rules'));
  return built;
}

function buildSegments(input: RuleConfig, place: Place): Record<string, Segment> {
  const segments = Object.entries(input.segments).map(([key, segment]) =>
    buildSegment(key, segment, input, place.at(key)),
  );
  const uses = new Map(
    segments.map(({ key, rules }) => [key, (rules ?? []).flatMap((rule) => segmentsIn(rule.clauses))]),
  );
  const fromSources = Object.entries(input.others?.data.segments ?? {}).map(
    ([key, { rules }]): [string, string[]] => [
      key,
      (rules ?? []).flatMap((rule) => segmentsIn(rule.clauses)),
    ],
  );
  for (const cycle of ownCycles(uses, fromSources)) {
    const fix = 'Remove one of these `segment` conditions.';
    place.at(cycle[0] ?? '', 'rules').error(`segments contain each other: ${cycle.join(' → ')}`, fix);
  }
  return Object.fromEntries(segments.map((segment) => [segment.key, segment]));
}

function buildSegment(key: string, segment: SegmentConfig, input: RuleConfig, place: Place): Segment {
  const { include = [], exclude = [], rules = [] } = segment;
  const included = new Set(include);
  exclude.forEach((consumer, index) => {
    if (!included.has(consumer)) return;
    const message = `${JSON.stringify(consumer)} is both included and excluded`;
    place.at('exclude', index).error(message, 'Remove it from one list.');
  });
  return {
    key,
    salt: SALT,
    includedContexts: [{ contextKind: input.contextKind, values: include }],
    excludedContexts: [{ contextKind: input.contextKind, values: exclude }],
    rules: rules.map(({ id, when }, index) => ({
      ...(id !== undefined && { id }),
      clauses: buildClauses(when, input, place.at('rules', index, 'when')),
    })),
  };
}
