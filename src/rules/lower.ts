import { Place } from '../config/place.js';
import type { FlagConfig, FlagSettings, SegmentConfig } from '../config/schema/flags.js';
import type { AttributeType } from './attribute-types.js';
import { findCycles } from './cycles.js';
import { lowerWhen } from './lower-conditions.js';
import { lowerServe, variationIndex, variationNames, variationValues } from './lower-variations.js';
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

export interface RuleConfig {
  flags: Record<string, FlagConfig>;
  segments: Record<string, SegmentConfig>;
  environment: string;
  contextKind: string;
  /** Every attribute of the context, built-in ones included. */
  attributes: ReadonlyMap<string, AttributeType>;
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
export function lowerRules(input: RuleConfig, root: Place): RuleData {
  // Every environment is checked, so that a mistake shows before the file reaches the one it affects.
  const draft = new Place([], root.path);
  const flags = lowerFlags(input, input.environment, draft);
  const others = new Set(Object.values(input.flags).flatMap((flag) => Object.keys(flag.environments ?? {})));
  if (others.delete(input.environment)) lowerFlags(input, undefined, draft);
  for (const environment of others) lowerFlags(input, environment, draft);
  const distinct = new Map(draft.findings.map((each) => [JSON.stringify([each.path, each.message]), each]));
  for (const finding of distinct.values()) root.findings.push(finding);

  return { flags, segments: lowerSegments(input, root.at('segments')) };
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

function lowerFlags(input: RuleConfig, environment: string | undefined, root: Place): Record<string, Flag> {
  const views = new Map(
    Object.entries(input.flags).map(([key, flag]) => [key, viewOf(flag, environment, root.at('flags', key))]),
  );
  const requires = new Map(
    [...views].map(([key, { settings }]) => [key, Object.keys(settings.requires ?? {})]),
  );
  for (const cycle of findCycles(requires)) {
    const [key = '', required = ''] = cycle;
    const place = views.get(key)?.at('requires').at(required);
    place?.error(`flags require each other: ${cycle.join(' → ')}`, 'Remove one of these `requires`.', {
      onKey: true,
    });
  }
  return Object.fromEntries([...views].map(([key, view]) => [key, lowerFlag(key, view, views, input)]));
}

function lowerFlag(
  key: string,
  view: FlagView,
  views: ReadonlyMap<string, FlagView>,
  input: RuleConfig,
): Flag {
  const { settings, at } = view;
  const names = variationNames(settings);
  const targets = lowerTargets(view, names, input.contextKind);
  return {
    key,
    on: settings.enabled ?? true,
    salt: SALT,
    variations: variationValues(settings, at('variations')),
    variationNames: names,
    offVariation: settings.off === undefined ? 0 : variationIndex(settings.off, names, at('off')),
    prerequisites: lowerRequires(view, views),
    targets: input.contextKind === USER_KIND ? targets : [],
    contextTargets: input.contextKind === USER_KIND ? [] : targets,
    rules: lowerFlagRules(view, names, input),
    fallthrough:
      settings.default === undefined
        ? { variation: 0 }
        : lowerServe(settings.default, names, input, at('default')),
  };
}

function lowerRequires({ settings, at }: FlagView, views: ReadonlyMap<string, FlagView>): Prerequisite[] {
  return Object.entries(settings.requires ?? {}).map(([key, name]) => {
    const place = at('requires').at(key);
    const required = views.get(key);
    if (!required) place.unknown('flag', key, views.keys());
    return { key, variation: required ? variationIndex(name, variationNames(required.settings), place) : 0 };
  });
}

function lowerTargets({ settings, at }: FlagView, names: readonly string[], contextKind: string): Target[] {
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

function lowerFlagRules({ settings, at }: FlagView, names: readonly string[], input: RuleConfig): Rule[] {
  const rules = settings.rules ?? [];
  const catchAll = rules.findIndex(({ when = {} }) => Object.keys(when).length === 0);
  const ids = new Set<string>();
  return rules.map(({ id, when = {}, serve }, index) => {
    const place = at('rules').at(index);
    if (id !== undefined) {
      if (ids.has(id)) place.at('id').error(`another rule has the id ${JSON.stringify(id)}`, 'Rename one.');
      ids.add(id);
    }
    if (catchAll >= 0 && index > catchAll) {
      place.warn(
        `this rule is never reached, because rule ${catchAll + 1} matches everybody`,
        'Move it above that rule, or give that rule a `when`.',
      );
    }
    return {
      ...(id !== undefined && { id }),
      clauses: lowerWhen(when, input, place.at('when')),
      ...lowerServe(serve, names, input, place.at('serve')),
    };
  });
}

function lowerSegments(input: RuleConfig, place: Place): Record<string, Segment> {
  const segments = Object.entries(input.segments).map(([key, segment]) =>
    lowerSegment(key, segment, input, place.at(key)),
  );
  const uses = new Map(
    segments.map(({ key, rules }) => [key, (rules ?? []).flatMap((rule) => segmentsIn(rule.clauses))]),
  );
  for (const cycle of findCycles(uses)) {
    const fix = 'Remove one of these `segment` conditions.';
    place.at(cycle[0] ?? '', 'rules').error(`segments contain each other: ${cycle.join(' → ')}`, fix);
  }
  return Object.fromEntries(segments.map((segment) => [segment.key, segment]));
}

function lowerSegment(key: string, segment: SegmentConfig, input: RuleConfig, place: Place): Segment {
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
      clauses: lowerWhen(when, input, place.at('rules', index, 'when')),
    })),
  };
}
