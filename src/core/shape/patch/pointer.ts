import { Key } from '../json/key.js';
import { EVERY, type Path } from '../path.js';

/** A JSON Pointer (RFC 6901), as its unescaped tokens. */
export type Pointer = readonly string[];

export function parsePointer(text: string): Pointer | undefined {
  if (text !== '' && !text.startsWith('/')) return undefined;
  return text
    .split('/')
    .slice(1)
    .map((token) => token.replaceAll('~1', '/').replaceAll('~0', '~'));
}

export function pointerText(pointer: Pointer): string {
  return pointer.map((token) => `/${token.replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}

export function tokensOf(keys: readonly Key[]): Pointer {
  return keys.map(({ text }) => text);
}

export function keyOf(token: string): Key {
  return new Key(token, /^\d+$/.test(token) ? Number(token) : -1);
}

/** Whether the token can name an item of a list. `-` is the place after the last. */
export function isListToken(token = ''): boolean {
  return /^(\d+|-)$/.test(token);
}

/** Whether one of the two leads to the other, or both to the same value. */
export function isOnPath(pointer: Pointer, path: Path): boolean {
  return path.every(
    (segment, at) => at >= pointer.length || segment === EVERY || segment.text === pointer[at],
  );
}

/** Whether `pointer` leads to the value at `path`, or into it. */
export function isWithin(pointer: Pointer, path: Path): boolean {
  return pointer.length >= path.length && isOnPath(pointer, path);
}
