import type { Place } from './place.js';
import { isMapping } from './plain-data.js';

/* Slips of typing and pasting that leave valid YAML with another meaning. */

const INVISIBLE = /[\u00a0\u2007\u202f\u200b\u2060\ufeff\u3000]/;
const INVISIBLE_AT_EDGE = new RegExp(`^${INVISIBLE.source}|${INVISIBLE.source}$`);
const IN_CURLY_QUOTES = /^[“„‘].*[”“’]$/;

/** Keys whose values are prose or the API's own data, which may hold any character. */
const FREE_TEXT = new Set(['description', 'reason', 'examples', 'variations', 'separator', 'value', 'body']);

/** The first character of `text` that looks like a plain space or like nothing, with its position. */
export function findInvisible(text: string): { name: string; index: number } | undefined {
  const index = text.search(INVISIBLE);
  if (index < 0) return undefined;
  const character = text.charAt(index);
  const kind =
    character === '\u3000' ? 'wide' : /[\u200b\u2060\ufeff]/.test(character) ? 'zero-width' : 'no-break';
  return { name: `a ${kind} space (U+${hex(character).toUpperCase()})`, index };
}

/** Writes such characters as escapes. Otherwise a message could say: unknown "a", did you mean "a"? */
export function showInvisible(text: string): string {
  return text.replace(new RegExp(INVISIBLE, 'g'), (character) => `\\u${hex(character)}`);
}

function hex(character: string): string {
  return character.charCodeAt(0).toString(16).padStart(4, '0');
}

/** The fix for `key:value`, which YAML reads as one word. It leaves the value out, since that may be a secret. */
export function missingSpace(text: string): [message: string, fix: string] | undefined {
  const key = /^([A-Za-z][\w-]*):(?!\/\/)\S/.exec(text)?.[1];
  if (key === undefined) return undefined;
  return [
    `there is no space after "${key}:", so the key and its value are read as one word`,
    'Add a space after the colon.',
  ];
}

/** Warns of the slips that no other check refuses, in every key and value. */
export function warnOfTyping(value: unknown, place: Place): void {
  if (typeof value === 'string') {
    warnOfCharacters(value, 'value', place);
  } else if (Array.isArray(value)) {
    for (const [index, item] of value.entries()) warnOfTyping(item, place.at(index));
  } else if (isMapping(value)) {
    for (const [key, item] of Object.entries(value)) {
      const here = place.at(key);
      warnOfCharacters(key, 'key', here);
      // In `{ a:b }`, the whole is a key without a value.
      const slip = item === null && missingSpace(key);
      if (slip) here.warn('missing-space', ...slip, { onKey: true });
      if (!FREE_TEXT.has(key)) warnOfTyping(item, here);
    }
  }
}

function warnOfCharacters(text: string, what: 'key' | 'value', place: Place): void {
  const onKey = what === 'key';
  const invisible = INVISIBLE_AT_EDGE.test(text) && findInvisible(text);
  if (invisible)
    place.warn('stray-character', `this ${what} includes ${invisible.name}`, 'Delete it.', { onKey });
  else if (IN_CURLY_QUOTES.test(text))
    place.warn('stray-character', `the curly quotes are part of this ${what}`, 'Use straight quotes.', {
      onKey,
    });
}
