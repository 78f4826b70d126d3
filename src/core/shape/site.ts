import type { Value } from './json/container.js';
import type { Key } from './json/key.js';
import type { Literal } from './json/literal.js';
import type { JsonSource } from './json/source.js';
import { EVERY, type Path } from './path.js';

/** One entry of `where`: a field, and the values that identify an object as the resource. */
export interface Condition {
  readonly keys: readonly Key[];
  readonly values: readonly Literal[];
}

/** One way to find a resource in a body: every value at `path` that meets all conditions. */
export interface Site {
  /** Undefined means any depth. Such a site has at least one condition. */
  readonly path: Path | undefined;
  readonly where: readonly Condition[];
  /** For a site without a path: the keys that `where` does not look below. */
  readonly skip?: readonly Key[] | undefined;
  /** A further test, for values that meet `where`. */
  readonly accepts?: (source: JsonSource, value: Value) => boolean;
}

/** A text that is equal for sites that match the same values. */
export function describeSite({ path, where }: Site): string {
  const conditions = where.map(
    ({ keys, values }) => `${describePath(keys)}=${values.map((v) => v.encoded.json)}`,
  );
  return `${path ? describePath(path) : '**'} ${[...new Set(conditions)].sort()}`;
}

function describePath(path: Path): string {
  return path.map((segment) => (segment === EVERY ? segment : segment.encoded.json)).join('.');
}
