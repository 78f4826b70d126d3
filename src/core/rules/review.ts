import { likelyMeant, type Place } from '../../config/place.js';
import type { AttributeType } from './attribute-types.js';
import { bucketPath } from './bucket.js';
import { findCycles } from './cycles.js';
import { describeValue } from './describe.js';
import {
  type Clause,
  type Flag,
  type Item,
  type Rollout,
  type RuleData,
  type Segment,
  segmentsIn,
  USER_KIND,
} from './model.js';
import { isOperator } from './operators.js';
import { type AttributePath, parseReference } from './reference.js';

/** The attributes and context kinds that the gateway's contexts can have. */
export interface AvailableContext {
  attributes: ReadonlyMap<string, AttributeType>;
  contextKind: string;
  alsoKinds?: readonly string[];
}

type Problem = readonly [message: string, fix: string];

/** An attribute that an item reads. The path is undefined if the reference is invalid. */
interface Use {
  kind: string | null | undefined;
  path: AttributePath | undefined;
}

const FIX_AT_SOURCE = 'Mend it where the file comes from.';
const MAX_NAMED = 3;

/**
 * Warns about flags and segments of a rule source that cannot work with this config. These are never errors,
 * since the data is maintained elsewhere.
 */
export function reviewRuleData(data: RuleData, available: AvailableContext, place: Place): void {
  const flags = Object.entries(data.flags).filter(([, flag]) => !flag.deleted);
  const segments = Object.entries(data.segments).filter(([, segment]) => !segment.deleted);
  const requires = new Map(
    flags.map(([key, flag]) => [key, (flag.prerequisites ?? []).map((each) => each.key)]),
  );
  const contains = new Map(segments.map(([key, segment]) => [key, segmentsIn(clausesOf(segment))]));
  const warnOfCycles = (what: string, edges: Map<string, string[]>): void => {
    for (const cycle of findCycles(edges))
      place.warn(
        'source-cycle',
        `${what} each other: ${cycle.map(describeValue).join(' → ')}`,
        FIX_AT_SOURCE,
      );
  };
  warnOfCycles('flags require', requires);
  warnOfCycles('segments contain', contains);

  // Group by message: an export of a thousand flags tends to repeat one problem a thousand times.
  const found = new Map<string, { fix: string; items: Set<string> }>();
  const review = (name: string, item: Flag | Segment, uses: Use[]): void => {
    for (const [message, fix] of [
      ...ownProblems(item, clausesOf(item)),
      ...uses.flatMap((use) => useProblems(use, available)),
    ]) {
      const entry = found.get(message) ?? { fix, items: new Set() };
      found.set(message, entry);
      entry.items.add(name);
    }
  };
  for (const [key, flag] of flags) review(`flag ${describeValue(key)}`, flag, flagUses(flag));
  for (const [key, segment] of segments)
    review(`segment ${describeValue(key)}`, segment, segmentUses(segment));
  for (const [message, { fix, items }] of found) {
    const more = items.size > MAX_NAMED ? ` and ${items.size - MAX_NAMED} more` : '';
    place.warn(
      'unusable-source-rule',
      `${[...items].slice(0, MAX_NAMED).join(', ')}${more}: ${message}`,
      fix,
    );
  }
}

function clausesOf({ rules }: Flag | Segment): Clause[] {
  return (rules ?? []).flatMap((rule) => rule.clauses ?? []);
}

function ownProblems({ malformed }: Item, clauses: Clause[]): Problem[] {
  if (typeof malformed === 'string')
    return [[`malformed (${malformed.replace(/[\p{Cc}\p{Cf}]/gu, ' ')})`, FIX_AT_SOURCE]];
  return clauses
    .filter(({ op }) => op !== 'segmentMatch' && !isOperator(op))
    .map(({ op }) => [`the operator ${describeValue(op)} is unknown, and matches nothing`, FIX_AT_SOURCE]);
}

function clauseUses(item: Flag | Segment): Use[] {
  return clausesOf(item)
    .filter(({ op }) => op !== 'segmentMatch')
    .map(({ attribute, contextKind: kind }) => ({ kind, path: parseReference(attribute, kind) }));
}

function keyUses(lists: { contextKind?: string | null; values?: string[] | null }[]): Use[] {
  return lists
    .filter(({ values }) => values?.length)
    .map(({ contextKind: kind }) => ({ kind, path: ['key'] }));
}

function splitUse(rollout: Rollout | null | undefined): Use[] {
  return rollout ? [{ kind: rollout.contextKind, path: bucketPath(rollout) }] : [];
}

function flagUses(flag: Flag): Use[] {
  return [
    ...keyUses([...(flag.targets ?? []), ...(flag.contextTargets ?? [])]),
    ...clauseUses(flag),
    ...[...(flag.rules ?? []), flag.fallthrough].flatMap((serving) => splitUse(serving?.rollout)),
  ];
}

function segmentUses(segment: Segment): Use[] {
  const { included, excluded, includedContexts, excludedContexts, rules } = segment;
  return [
    ...keyUses([
      { values: included },
      { values: excluded },
      ...(includedContexts ?? []),
      ...(excludedContexts ?? []),
    ]),
    ...clauseUses(segment),
    ...(rules ?? []).flatMap(({ weight, bucketBy, rolloutContextKind: contextKind }) =>
      typeof weight === 'number' ? splitUse({ bucketBy, contextKind }) : [],
    ),
  ];
}

function useProblems(
  { kind: written, path }: Use,
  { attributes, contextKind, alsoKinds = [] }: AvailableContext,
): Problem[] {
  if (!path) return [['malformed (an attribute reference is invalid)', FIX_AT_SOURCE]];
  const [name] = path;
  const kind = written || USER_KIND;
  if (name === 'kind') return [];
  if (kind !== contextKind && !alsoKinds.includes(kind)) {
    const shown = describeValue(kind);
    return [
      [
        `no request has a context of kind ${shown}`,
        `Set context.kind to ${shown}, or add it under context.also.`,
      ],
    ];
  }
  if (name === 'anonymous' || attributes.has(name)) return [];
  const meant = likelyMeant(name, [...attributes.keys()]);
  const fix = meant === undefined ? 'Define it under metadata.' : `Did you mean ${describeValue(meant)}?`;
  return [[`nothing supplies the attribute ${describeValue(name)}`, fix]];
}
