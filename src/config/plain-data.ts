import { type Environment, substitute } from './environment.js';
import type { Place } from './place.js';

const MAX_DEPTH = 100;

export function isMapping(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** A copy of `root` that the schema can safely walk. With `environment`, `${NAME}` is filled in. */
export function plainData(root: unknown, top: Place, environment?: Environment): unknown {
  const copy = (value: unknown, place: Place, parents: readonly unknown[]): unknown => {
    if (typeof value === 'string') return environment ? substitute(value, environment, place) : value;
    // YAML libraries for version 1.1 hand over an unquoted date as a Date.
    if (value instanceof Date) return value.toJSON()?.replace('T00:00:00.000Z', '') ?? null;
    if (!Array.isArray(value) && !isMapping(value)) return value ?? null;
    if (parents.includes(value) || parents.length > MAX_DEPTH) {
      place.error(
        `it contains itself, or is nested more than ${MAX_DEPTH} deep`,
        'Write it as a finite tree.',
      );
      return null;
    }
    const trail = [...parents, value];
    if (Array.isArray(value)) return Array.from(value, (item, index) => copy(item, place.at(index), trail));
    // Report this key here, because the schema would drop it silently.
    if (Object.hasOwn(value, '__proto__')) {
      place.at('__proto__').error('__proto__ cannot be a key', 'Choose another name.', { onKey: true });
    }
    const entries = Object.entries(value).filter(([key, item]) => item !== undefined && key !== '__proto__');
    return Object.fromEntries(entries.map(([key, item]) => [key, copy(item, place.at(key), trail)]));
  };
  return copy(root, top, []);
}
