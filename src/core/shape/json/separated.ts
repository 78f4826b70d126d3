import { isUtf8 } from 'node:buffer';
import { EncodedJson, viewOf } from './bytes.js';
import type { Container, Value } from './container.js';
import { JsonError } from './error.js';
import { searchMembers, spannedBytes } from './lists.js';
import { Literal } from './literal.js';
import { Output } from './output.js';
import { resultOf } from './replay.js';
import type { JsonSource } from './source.js';
import { extendTape, MAX_TEXT_LENGTH, TAPE, type Token } from './tape.js';
import { scanScalar } from './tokens.js';
import { kindOf, listOf, textOf } from './value.js';
import type { Work } from './work.js';

const { CONTAINER, TAG_BITS, TOKEN_SIZE } = TAPE;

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
  source.countText(text.length);
  return new Literal(text);
}

/** Writes the string as JSON. An item without escapes is copied from the source. */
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
    if (typeof item !== 'number' || source.hasEscapes(item))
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
export function splitText(source: JsonSource, value: Value, separator: string): Value | undefined {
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
function scalarSize(source: JsonSource, value: Value): number {
  if (value instanceof Literal) return value.encoded.length - 2;
  return typeof value === 'number' && source.isScalar(value)
    ? source.end(value) - source.start(value) - 2
    : 0;
}

/** Adds the list to the end of the source's text and tape, some pieces at a time. */
function* splitLargeText(source: JsonSource, value: Value, separator: string): Work<Token | undefined> {
  const text = textOf(source, value);
  if (text === undefined) return undefined;
  const list = source.last;
  let at = source.start(list);
  let token = list + TOKEN_SIZE;
  for (let start = 0; start <= text.length; ) {
    const pieces = text.slice(start).split(separator, PIECES_PER_STEP);
    const json = JSON.stringify(pieces);
    // Each batch overwrites the closing bracket of the one before.
    makeRoom(source, at, Buffer.byteLength(json), token, (pieces.length + 1) * TOKEN_SIZE);
    const { bytes, view, tape } = source;
    bytes.write(json, at);
    if (start > 0) bytes[at] = 0x2c;
    for (const piece of pieces) {
      const scanned = scanScalar(bytes, view, at + 1);
      tape[token] = at + 1;
      tape[token + 1] = scanned;
      token += TOKEN_SIZE;
      at = scanned >>> TAG_BITS;
      start += piece.length + separator.length;
    }
    yield;
  }
  source.tape[list + 1] = ((at + 1) << TAG_BITS) | CONTAINER;
  source.tape.set([at + 1, 0], token);
  source.last = token;
  return list;
}

/** Makes room in the source for `length` bytes from `at`, and for `slots` from `token`, and counts them. */
function makeRoom(source: JsonSource, at: number, length: number, token: Token, slots: number): void {
  if (at + length > MAX_TEXT_LENGTH) throw new JsonError('size', 'would grow past 1 GB when it is reshaped');
  const isTextFull = at + length > source.bytes.length;
  // The text that is copied may be the body itself, which stays in memory.
  const added = length + slots * Int32Array.BYTES_PER_ELEMENT + (isTextFull ? at : 0);
  source.ownBytes += added;
  source.options.meter.addBuffer(added);
  source.tape = extendTape(source.tape, token, token + slots);
  if (!isTextFull) return;
  // Pages that stay unused take no memory.
  const bytes = Buffer.allocUnsafe(4 * (at + length));
  source.bytes.copy(bytes, 0, 0, at);
  source.bytes = bytes;
  source.view = viewOf(bytes);
}
