import type { Site } from '../site.js';
import { isOnPath, type Pointer } from './pointer.js';

/** Where a resource is, as seen from one pointer. */
export interface Place {
  /** How many of the pointer's tokens lead to it. More than the pointer has means somewhere inside its value. */
  readonly depth: number;
  /** False if only the stored document can tell whether the resource is really there. */
  readonly isCertain: boolean;
}

/** The places of a resource along `pointer` and inside its value, deepest first. */
export function placesOf(sites: readonly Site[], pointer: Pointer): Place[] {
  const isCertainAt = new Map<number, boolean>();
  for (const { depth, isCertain } of sites.flatMap((site) => placesOfSite(site, pointer)))
    isCertainAt.set(depth, isCertain || (isCertainAt.get(depth) ?? false));
  return [...isCertainAt].map(([depth, isCertain]) => ({ depth, isCertain })).sort((a, b) => b.depth - a.depth);
}

function placesOfSite({ path, where, skip, accepts }: Site, pointer: Pointer): Place[] {
  const placeAt = (depth: number): Place => ({
    depth,
    isCertain: depth >= pointer.length || (where.length === 0 && !accepts),
  });
  if (path) return isOnPath(pointer, path) ? [placeAt(path.length)] : [];
  const skipped = pointer.findIndex((token) => skip?.some(({ text }) => text === token));
  return Array.from({ length: (skipped < 0 ? pointer.length : skipped) + 1 }, (_, depth) => placeAt(depth));
}
