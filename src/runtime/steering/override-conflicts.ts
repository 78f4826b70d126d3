import { isDeepStrictEqual } from 'node:util';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { type Clause, type Flag, liveItem, type Segment, segmentsIn } from '../../core/rules/model.js';
import { itemName, type SteeringDocument } from './document.js';
import { activeOverrides, itemDigest } from './origins.js';
import { ITEM_KINDS, type ItemKind, type OverrideConflict } from './types.js';

/** The overrides that hide a later edit of the config file, or name something that the config has dropped. */
export function overrideConflicts(
  snapshot: Snapshot,
  document: SteeringDocument | undefined,
): OverrideConflict[] {
  return ITEM_KINDS.flatMap((kind) =>
    [...activeOverrides(document, snapshot, kind)].flatMap(([key, override]) => {
      const dropped = [
        ...(kind === 'flag' ? droppedChoices(snapshot, key, override) : []),
        ...droppedRules(snapshot, override),
      ];
      const problems = [
        hiddenEdit(snapshot, kind, key, override, document?.origins.get(itemName(kind, key))?.base),
        dropped.length > 0 && `names ${[...new Set(dropped)].join(' and ')}, which the config no longer has`,
      ].filter(Boolean);
      if (problems.length === 0) return [];
      const fix = `To serve what the file says, reset it: DELETE /api/overrides/${kind}s/${encodeURIComponent(key)}`;
      return { kind, key, message: `the override of the ${kind} ${key} ${problems.join(', and ')}. ${fix}` };
    }),
  );
}

function hiddenEdit(
  snapshot: Snapshot,
  kind: ItemKind,
  key: string,
  override: Flag | Segment,
  base: string | undefined,
): string | undefined {
  if (base === undefined || base === itemDigest(snapshot, kind, key)) return undefined;
  const inFile = snapshot.fileRules[`${kind}s`][key];
  if (isDeepStrictEqual(override, JSON.parse(JSON.stringify(inFile)))) return undefined;
  const keepsOn = (override as Flag).on && !(inFile as Flag).on;
  return `hides a later edit of the config file${keepsOn ? ', in which the flag is off' : ''}`;
}

/** The upstreams and versions that the override's variations choose, and that are gone. */
function droppedChoices(
  { config, fileRules, upstreams, versions }: Snapshot,
  key: string,
  override: Flag,
): string[] {
  // The file's own variations were checked when it was loaded.
  const checked = new Set(fileRules.flags[key]?.variations?.map(String));
  const values = (override.variations ?? []).map(String).filter((value) => !checked.has(value));
  const asUpstreams = config.routes.flatMap(({ upstream }) =>
    typeof upstream === 'object' && upstream.flag === key
      ? values.filter((value) => !upstreams.has(value) && !Object.hasOwn(upstream.map ?? {}, value))
      : [],
  );
  const asVersions =
    versions?.defaultFlag === key ? values.filter((value) => !versions.catalogue.find(value)) : [];
  return [
    ...asUpstreams.map((name) => `the upstream ${name}`),
    ...asVersions.map((name) => `the version ${name}`),
  ];
}

/** The flags and segments that the override refers to, and that are gone. */
function droppedRules({ layers, rules }: Snapshot, override: Flag | Segment): string[] {
  // A source that has not delivered its rules yet may still supply them.
  if (layers.some(({ data }) => !data)) return [];
  const { flags, segments } = rules.data;
  const required = ((override as Flag).prerequisites ?? []).map(({ key }) => key);
  const overrideRules: readonly { clauses?: Clause[] | null }[] = override.rules ?? [];
  const tested = overrideRules.flatMap(({ clauses }) => segmentsIn(clauses));
  return [
    ...required.filter((key) => !liveItem(flags, key)).map((key) => `the flag ${key}`),
    ...tested.filter((key) => !liveItem(segments, key)).map((key) => `the segment ${key}`),
  ];
}
