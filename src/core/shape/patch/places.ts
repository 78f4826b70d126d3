import type { Key } from '../json/key.js';
import { isKeys } from '../path.js';
import type { Site } from '../site.js';
import { isOnPath, type Pointer, tokensOf } from './pointer.js';

/** Where a resource is, as seen from one pointer. */
export interface Place {
  /** How many of the pointer's tokens lead to it. More than the pointer has means somewhere inside its value. */
  readonly depth: number;
  /** False if only the stored document can tell whether the resource is really there. */
  readonly isCertain: boolean;
  /** It is found by `where` alone, and not by a path. */
  readonly isAnywhere: boolean;
}

interface Walk {
  readonly pointer: Pointer;
  /** The outlines that have been followed, each with its depth and certainty. */
  readonly visited: Set<string>;
}

/** The places of a resource along `pointer` and inside its value, deepest first. */
export function placesOf(sites: readonly Site[], pointer: Pointer): Place[] {
  const byDepth = new Map<number, Place>();
  const walk = { pointer, visited: new Set<string>() };
  for (const place of sites.flatMap((site) => placesOfSite(site, walk, 0, true))) {
    const { depth, isCertain, isAnywhere } = place;
    const other = byDepth.get(depth) ?? place;
    byDepth.set(depth, {
      depth,
      isCertain: isCertain || other.isCertain,
      isAnywhere: isAnywhere && other.isAnywhere,
    });
  }
  return [...byDepth.values()].sort((a, b) => b.depth - a.depth);
}

/** The paths at which the resource is in every body. Of those that a schema gives, only the outermost counts. */
export function fixedPathsOf(sites: readonly Site[]): (readonly Key[])[] {
  return sites.flatMap((site) => {
    const { path, where, outline } = site;
    if (!path || !isKeys(path) || where.length > 0) return [];
    const isAtPath =
      outline?.cases.some(
        ({ tests, sites: inner }) => tests.length === 0 && inner.some((each) => !each.outline),
      ) ?? true;
    return isAtPath ? [path] : [];
  });
}

/** The site's path starts after `start` tokens of the pointer. `isCertain` is false below a branch of a union. */
function placesOfSite(site: Site, walk: Walk, start: number, isCertain: boolean): Place[] {
  const { pointer, visited } = walk;
  const { path, where, skip, outline, declared, accepts } = site;
  // A test can be made on the operation's value, but not on anything above it.
  const placeAt = (depth: number): Place => ({
    depth,
    isCertain: isCertain && (depth >= pointer.length || (where.length === 0 && !accepts)),
    isAnywhere: !path,
  });
  if (!path) {
    const skippedKeys = tokensOf(skip ?? []);
    const skipped = pointer.findIndex((token) => skippedKeys.includes(token));
    if (site.arePatchesListed) return skipped < 0 ? [placeAt(pointer.length)] : [];
    return Array.from({ length: (skipped < 0 ? pointer.length : skipped) + 1 }, (_, depth) => placeAt(depth));
  }
  if (!isOnPath(pointer.slice(start), path) || declared?.some(({ text }) => text === pointer[start]))
    return [];
  const depth = start + path.length;
  if (!outline || depth > pointer.length) return [placeAt(depth)];
  // Several branches may lead to one outline, and following each would take exponential time on a long pointer.
  const visit = `${depth} ${isCertain} ${outline.id}`;
  if (visited.has(visit)) return [];
  visited.add(visit);
  return outline.cases.flatMap(({ tests, sites }) =>
    sites.flatMap((each) =>
      placesOfSite(each, walk, depth, isCertain && (tests.length === 0 || depth === pointer.length)),
    ),
  );
}
