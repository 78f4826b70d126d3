import type { JsonValue } from '../../config/schema/values.js';
import type { Effect } from './effect.js';
import { EVERY, type Path } from './path.js';
import type { Site } from './site.js';

/** What an effect can alter. The paths start at its resource. */
interface Footprint {
  readonly paths: readonly Path[];
  /** The values that it takes from the config. */
  readonly constants: readonly (JsonValue | undefined)[];
}

/**
 * Whether no step can make an object start or stop being the resource. That is certain if only `where` finds it, and
 * no step alters a key that `where` names, at any depth.
 */
export function hasStableMatches(
  steps: readonly { readonly sites: readonly Site[]; readonly effects: readonly Effect[] }[],
): boolean {
  const sites = steps[0]?.sites ?? [];
  if (steps.some((step) => step.sites !== sites)) return false;
  // A search with `skip` removes duplicates of those keys, so there the number of searches shows in the result.
  if (sites.some(({ path, skip }) => path ?? skip)) return false;
  const keys = sites.flatMap(({ where }) => where.flatMap(({ keys }) => keys));
  // An edit can shift the items of a list without naming their positions.
  if (keys.some(({ index }) => index >= 0)) return false;
  const names = new Set(keys.map(({ text }) => text));
  const isApart = (path: Path): boolean =>
    (path.at(-1) ?? EVERY) !== EVERY &&
    path.every((segment) => segment === EVERY || !names.has(segment.text));
  return steps
    .flatMap(({ effects }) => effects.map(footprintOf))
    .every(({ paths, constants }) => paths.every(isApart) && !constants.some((each) => hasKey(each, names)));
}

function footprintOf(effect: Effect): Footprint {
  const below = (paths: readonly Path[], constants: Footprint['constants'] = []): Footprint => ({
    paths: paths.map((path) => [...effect.at, ...path]),
    constants,
  });
  switch (effect.kind) {
    case 'move':
      return below([effect.from, effect.to]);
    case 'copy':
      return below([effect.from, effect.to], [effect.fallback]);
    case 'drop':
      return below([effect.keys]);
    case 'set':
    case 'append':
      return below([effect.keys], [effect.value]);
    case 'wrap':
      return below([[], effect.keys]);
    case 'unwrap':
      return below([effect.field ? [effect.field] : []]);
    case 'map':
      return below([[]], [...effect.pairs.map(({ to }) => to), effect.fallback]);
    case 'convert':
    case 'scale':
      return below([[]]);
    case 'split':
    case 'join':
      return below([effect.whole, ...effect.parts]);
    case 'when': {
      const inner = effect.effects.map(footprintOf);
      return below(
        inner.flatMap(({ paths }) => paths),
        inner.flatMap(({ constants }) => constants),
      );
    }
    default:
      return { paths: [[]], constants: [] };
  }
}

function hasKey(value: unknown, names: ReadonlySet<string>): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return Object.entries(value).some(([key, member]) => names.has(key) || hasKey(member, names));
}
