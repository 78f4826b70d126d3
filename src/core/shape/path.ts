import type { Place } from '../../config/place.js';
import { Key } from './json/key.js';

/** `*`: every element of a list, or every value of an object. */
export const EVERY = '*';

export type Segment = Key | typeof EVERY;

/** The segments that lead from a value to something inside it. `$` has none. */
export type Path = readonly Segment[];

const SEGMENT = /\.([^.[\]"\s]+)|\.?\[("(?:[^"\\]|\\.)*")\]/gy;
const POSITION = /^(0|[1-9]\d{0,8})$/;

/** Reads `$`, `a.b`, `data.*`, `items.0` and `meta["a.b"]`, with or without a leading `$.`. */
export function parsePath(text: string): Path | undefined {
  const rest = /^\$($|[.[])/.test(text) ? text.slice(1) : `.${text}`;
  const matches = [...rest.matchAll(SEGMENT)];
  if (matches.map(([whole]) => whole).join('') !== rest) return undefined;
  const segments = matches.map(([, bare, quoted = '']) => (bare ? bareSegment(bare) : quotedSegment(quoted)));
  return segments.every((segment) => segment !== undefined) ? segments : undefined;
}

function bareSegment(text: string): Segment | undefined {
  if (text === EVERY) return EVERY;
  return text.includes(EVERY) ? undefined : new Key(text, POSITION.test(text) ? Number(text) : -1);
}

function quotedSegment(json: string): Segment | undefined {
  try {
    return new Key(JSON.parse(json));
  } catch {
    return undefined;
  }
}

/** Like `parsePath`, but reports a bad path. */
export function compilePath(text: string, place: Place): Path | undefined {
  const path = parsePath(text);
  if (!path) {
    place.error(
      `${JSON.stringify(text)} is not a path`,
      'Write it like $, a.b, data.*, items.0 or meta["a.b"].',
    );
  }
  return path;
}

export function isKeys(path: Path): path is readonly Key[] {
  return !path.includes(EVERY);
}

export function sameSegment(a: Segment | undefined, b: Segment | undefined): boolean {
  return a === b || (a instanceof Key && b instanceof Key && a.text === b.text);
}

/** Whether two segments can lead to the same member. */
export function segmentsOverlap(a: Segment | undefined, b: Segment | undefined): boolean {
  return a === EVERY || b === EVERY || sameSegment(a, b);
}

/** The number of leading segments that two paths have in common. */
export function sharedLength(a: Path, b: Path): number {
  let length = 0;
  while (length < a.length && sameSegment(a[length], b[length])) length++;
  return length;
}

export function samePath(a: Path, b: Path): boolean {
  return a.length === b.length && sharedLength(a, b) === a.length;
}

/** Whether one path can lead to the other's value, or into it. */
export function areNested(a: Path, b: Path): boolean {
  return a.every((segment, at) => at >= b.length || segmentsOverlap(segment, b[at]));
}

/** Whether `outer` leads to every value that `inner` leads to. */
export function includesPath(outer: Path, inner: Path): boolean {
  return (
    outer.length === inner.length &&
    outer.every((segment, at) => segment === EVERY || sameSegment(segment, inner[at]))
  );
}
