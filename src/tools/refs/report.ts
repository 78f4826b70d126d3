import { existsSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { FlagStatus, FlagUsage } from '../../runtime/usage/report-types.js';
import type { Reference } from './search.js';

export interface FlagReferences {
  key: string;
  status: FlagStatus;
  firstSeen: string | null;
  usedInConfig: boolean;
  /** No code names the flag, the config does not use it, and it is `inactive`. */
  isRemovable: boolean;
  references: Reference[];
}

type Comparison = (a: FlagReferences, b: FlagReferences) => number;

const seenAt = ({ firstSeen }: FlagReferences): number =>
  firstSeen === null ? Number.MAX_SAFE_INTEGER : Date.parse(firstSeen);

/** Flags that an order ranks equally are in order of key. */
export const ORDERS = {
  key: () => 0,
  age: (a, b) => seenAt(a) - seenAt(b),
  count: (a, b) => b.references.length - a.references.length,
} satisfies Record<string, Comparison>;

export function flagReferences(
  snapshot: Snapshot,
  usage: ReadonlyMap<string, FlagUsage>,
  found: ReadonlyMap<string, Reference[]>,
  order: keyof typeof ORDERS,
): FlagReferences[] {
  const used = flagsUsedInConfig(snapshot);
  const flags = [...usage].map(([key, { status, firstSeen }]) => {
    const references = found.get(key) ?? [];
    const usedInConfig = used.has(key);
    const isRemovable = status === 'inactive' && !usedInConfig && references.length === 0;
    return { key, status, firstSeen, usedInConfig, isRemovable, references };
  });
  return flags.sort((a, b) => ORDERS[order](a, b) || (a.key < b.key ? -1 : 1));
}

function flagsUsedInConfig({ config, routes, versions, rules }: Snapshot): ReadonlySet<string | undefined> {
  // The live rules have the prerequisites of sources and edits. The file has those of other environments.
  const live = Object.values(rules.data.flags).flatMap(({ prerequisites }) => prerequisites ?? []);
  const written = Object.values(config.flags).flatMap((flag) => [
    flag,
    ...Object.values(flag.environments ?? {}),
  ]);
  return new Set([
    ...routes.all.flatMap(({ flags }) => flags),
    ...config.changes.map(({ flag }) => flag),
    versions?.defaultFlag,
    ...live.map(({ key }) => key),
    ...written.flatMap(({ requires }) => Object.keys(requires ?? {})),
  ]);
}

/** The real paths of what defines or stores flags, and so names every one without using it. */
export function definingPaths({ config, files }: Snapshot, configFile: string): Set<string> {
  const named = [
    ...config.sources.map((source) => ('file' in source ? source.file : undefined)),
    config.state?.dir,
  ];
  const paths = named.filter((path) => path !== undefined).map((path) => resolve(files.directory, path));
  return new Set([configFile, ...paths].filter(existsSync).map((path) => realpathSync(path)));
}
