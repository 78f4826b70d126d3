import type { Snapshot } from '../../core/decision/snapshot.js';
import { type Flag, type Item, liveItem, type Segment } from '../../core/rules/model.js';
import { digestOf, itemName, type Origin, type SteeringDocument } from './document.js';
import type { ItemKind } from './types.js';

/** The part of a snapshot that says what the config file holds. */
export type ConfigFile = Pick<Snapshot, 'fileRules' | 'config'>;

/** How long the override of an item that has left the file is kept, in case that was a mistake. */
const KEEP_DAYS = 7;
const MAX_DEFINITIONS = 10;

const digests = new WeakMap<Item, string>();

/** A digest of the file's item. Undefined if the file has none. */
export function itemDigest({ fileRules }: ConfigFile, kind: ItemKind, key: string): string | undefined {
  const item = liveItem<Item>(fileRules[`${kind}s`], key);
  if (item && !digests.has(item)) digests.set(item, digestOf(JSON.stringify(item)));
  return item && digests.get(item);
}

/** Like `itemDigest`, with the description, which may be all that tells two boolean flags apart. */
export function definitionOf(file: ConfigFile, kind: ItemKind, key: string): string | undefined {
  const digest = itemDigest(file, kind, key);
  return digest && digestOf(digest + (file.config[`${kind}s`][key]?.description ?? ''));
}

/** An override's origin, once the file's current definition of its item has been seen. */
export function originWith(
  origin: Origin | undefined,
  file: ConfigFile,
  kind: ItemKind,
  key: string,
  date: number,
): Origin {
  const definitions = new Set([...(origin?.definitions ?? []), definitionOf(file, kind, key) as string]);
  return {
    base: origin?.base ?? itemDigest(file, kind, key),
    definitions: [...definitions].slice(-MAX_DEFINITIONS),
    updatedAt: date,
  };
}

/**
 * Why a stored override belongs to an item that no longer exists, or undefined if it does not. An item that
 * leaves the file and returns as it was is the same item, so a bad config that is reverted loses no switch-off.
 */
export function whyObsolete(
  document: SteeringDocument,
  file: ConfigFile,
  kind: ItemKind,
  key: string,
): string | undefined {
  const origin = document.origins.get(itemName(kind, key));
  if (origin?.leftAt === undefined) return undefined;
  if (Date.now() - origin.leftAt > KEEP_DAYS * 86_400_000)
    return `the ${kind} left the config more than ${KEEP_DAYS} days ago`;
  const definition = definitionOf(file, kind, key);
  if (definition === undefined || origin.definitions.includes(definition)) return undefined;
  // Release 0.1.0 stored no definitions. Where there are none to compare with, keep only a switch-off.
  if (origin.definitions.length === 0 && kind === 'flag' && document.flags.get(key)?.on === false)
    return undefined;
  return `the ${kind} left the config, and a different one has taken its name`;
}

/** The overrides that are served: those whose item is in the file, and is the one that was edited. */
export function activeOverrides<Kind extends ItemKind>(
  document: SteeringDocument | undefined,
  file: ConfigFile,
  kind: Kind,
): Map<string, Kind extends 'flag' ? Flag : Segment> {
  if (!document) return new Map();
  const section = `${kind as ItemKind}s` as const;
  const isActive = (key: string): boolean =>
    Object.hasOwn(file.fileRules[section], key) && !whyObsolete(document, file, kind, key);
  return new Map([...document[section]].filter(([key]) => isActive(key)));
}
