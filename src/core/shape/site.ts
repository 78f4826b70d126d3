import type { Key } from './json/key.js';
import type { Literal } from './json/literal.js';
import { EVERY, type Path } from './path.js';

/** A field of an object, and the values that mark the object as a resource. */
export interface Condition {
  readonly keys: readonly Key[];
  readonly values: readonly Literal[];
}

/** One way to find a resource in a body: all that is at `path` and meets every condition. */
export interface Site {
  /** Undefined for any depth. Such a site has at least one condition. */
  readonly path: Path | undefined;
  readonly where: readonly Condition[];
}

/** Equal for sites that find the same things. */
export function describeSite({ path, where }: Site): string {
  const conditions = where.map(
    ({ keys, values }) => `${describePath(keys)}=${values.map((v) => v.spelling.json)}`,
  );
  return `${path ? describePath(path) : '**'} ${[...new Set(conditions)].sort()}`;
}

function describePath(path: Path): string {
  return path.map((step) => (step === EVERY ? step : step.spelling.json)).join('.');
}
