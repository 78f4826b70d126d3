import { isUtf8 } from 'node:buffer';
import { EncodedJson } from './bytes.js';
import type { Container, Value } from './container.js';
import { searchMembers, spannedBytes } from './lists.js';
import { Literal } from './literal.js';
import { Output } from './output.js';
import { resultOf } from './replay.js';
import { JsonSource } from './source.js';
import type { Token } from './tape.js';
import { countText, type TokenSource } from './token-source.js';
import { kindOf, listOf, textOf } from './value.js';
import type { Work } from './work.js';

/* Between a list and a string that has its items with a separator. A long one never has an object for each item. */

/** How many pieces of a string are held in an array at one time. */
const PIECES_PER_STEP = 4096;

/** The memory of a Literal, apart from its text. */
const LITERAL_BYTES = 160;

/** The items of a list as one string. Undefined if one of them has no text. */
export function joinItems(list: Container, separator: string): Literal | undefined {
  const { source } = list;
  if (list.isLarge) {
    const json = resultOf(source, spannedBytes(list), joinLargeList(list, separator));
    source.options.meter.addObjects(json?.length ?? 0);
    return json && new Literal(new EncodedJson(json));
  }
  const texts = list.values.map((item) => textOf(source, item as Value));
  if (texts.includes(undefined)) return undefined;
  const text = texts.join(separator);
  countText(source, text.length);
  return new Literal(text);
}

/** Writes the string as JSON. An item without escapes is copied from a JSON source. */
function* joinLargeList(list: Container, separator: string): Work<Buffer | undefined> {
  const { source } = list;
  const between = new EncodedJson(escaped(separator));
  const json = new Output(spannedBytes(list), source.options.meter);
  let isFirst = true;
  json.byte(0x22);
  const hasNonText = yield* searchMembers(list, (item) => {
    const kind = kindOf(source, item);
    if (kind === 'object' || kind === 'array' || kind === 'null') return true;
    if (!isFirst) json.json(between);
    isFirst = false;
    const quote = kind === 'string' ? 1 : 0;
    if (typeof item !== 'number' || !(source instanceof JsonSource) || source.hasEscapes(item))
      json.text(escaped(textOf(source, item) as string));
    else json.copy(source.view, source.start(item) + quote, source.end(item) - quote);
    return false;
  });
  json.byte(0x22);
  json.release(0);
  if (hasNonText) return undefined;
  // Bytes that are not UTF-8 become U+FFFD, as they do in a short list.
  return isUtf8(json.toBytes()) ? json.toBytes() : Buffer.from(json.toBytes().toString());
}

function escaped(text: string): string {
  return JSON.stringify(text).slice(1, -1);
}

/** The list of the pieces of a value's text between separators. Undefined if it has no text. */
export function splitText(source: TokenSource, value: Value, separator: string): Value | undefined {
  const { largeSize, meter } = source.options;
  const size = scalarSize(source, value);
  if (size > largeSize) return resultOf(source, size, splitLargeText(source, value, separator));
  const text = textOf(source, value);
  if (text === undefined) return undefined;
  const items: Value[] = [];
  for (const piece of text === '' ? [] : text.split(separator)) {
    meter.addObjects(LITERAL_BYTES);
    items.push(new Literal(piece));
  }
  return listOf(source, items);
}

/** The length of a scalar's JSON text without two quotes. Zero for a container. */
function scalarSize(source: TokenSource, value: Value): number {
  if (value instanceof Literal) return value.encoded.length - 2;
  return typeof value === 'number' && source.isScalar(value)
    ? source.end(value) - source.start(value) - 2
    : 0;
}

function* splitLargeText(source: TokenSource, value: Value, separator: string): Work<Token | undefined> {
  const text = textOf(source, value);
  return text === undefined ? undefined : yield* source.addList(batchesOf(text, separator));
}

function* batchesOf(text: string, separator: string): Generator<string[]> {
  for (let start = 0; start <= text.length; ) {
    const pieces = text.slice(start).split(separator, PIECES_PER_STEP);
    for (const piece of pieces) start += piece.length + separator.length;
    yield pieces;
  }
}
