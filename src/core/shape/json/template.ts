import { copyRange, sameBytes, viewOf } from './bytes.js';
import type { Output } from './output.js';
import type { JsonSource, Reads } from './source.js';
import { TAPE, type Token } from './tape.js';
import type { Kind } from './token-source.js';

const { TAG_BITS, TOKEN_SIZE } = TAPE;

/*
 * Edits are pure: their result depends only on an item's layout and on the scalars that they read. So one list item
 * is edited as a sample, and its output becomes a template with a hole for each scalar that was only copied. Any
 * item with the same layout, and the same values where the edits looked, is then written without being opened.
 */

/** A range that was copied from the source: from the token `first` to the offset `end`, to `target` in the output. */
export interface Copy {
  readonly first: Token;
  readonly end: number;
  readonly target: number;
}

/** What became of one item. Its output runs from `start` to the end of what has been written. */
export interface Sample {
  readonly item: Token;
  readonly start: number;
  readonly reads: Reads;
  readonly copies: readonly Copy[];
}

export class Template {
  readonly #source: JsonSource;
  readonly #item: Token;
  /** The sample's scalars whose text was read, and those of which only the kind was. */
  readonly #texts: readonly Token[];
  readonly #kinds: readonly { token: Token; kind: Kind }[];
  /** The sample's output. */
  readonly #text: DataView;
  readonly #textLength: number;
  /** For each hole, its start and end in `#text`, and the sample's token that filled it. */
  readonly #holes: number[] = [];
  /** The length of `#text` without its holes. */
  readonly #fixedLength: number;

  constructor(source: JsonSource, output: Output, { item, start, reads, copies }: Sample) {
    const end = source.after(item);
    const isOwnScalar = (token: Token): boolean => token >= item && token < end && source.isScalar(token);
    this.#source = source;
    this.#item = item;
    this.#texts = [...reads.texts].filter(isOwnScalar);
    this.#kinds = [...reads.kinds]
      .filter((token) => isOwnScalar(token) && !reads.texts.has(token))
      .map((token) => ({ token, kind: source.kind(token) }));
    this.#text = viewOf(Buffer.from(output.bytes.subarray(start, output.length)));
    this.#textLength = output.length - start;
    let fixedLength = this.#textLength;
    for (const copy of copies) {
      const shift = copy.target - start - source.start(copy.first);
      for (let token = copy.first; source.start(token) < copy.end; token += TOKEN_SIZE) {
        if (!isOwnScalar(token) || reads.texts.has(token)) continue;
        this.#holes.push(source.start(token) + shift, source.end(token) + shift, token);
        fixedLength -= source.end(token) - source.start(token);
      }
    }
    this.#fixedLength = fixedLength;
  }

  /** Whether the edits would treat `item`, which must have the sample's layout, as they treated the sample. */
  fits(item: Token): boolean {
    const source = this.#source;
    const distance = item - this.#item;
    for (const token of this.#texts) {
      const start = source.start(token);
      const end = source.end(token);
      const other = source.start(token + distance);
      const otherEnd = source.end(token + distance);
      if (otherEnd - other !== end - start || !sameBytes(source.view, start, end, other, otherEnd))
        return false;
    }
    for (const { token, kind } of this.#kinds) if (source.kind(token + distance) !== kind) return false;
    return true;
  }

  write(item: Token, output: Output): void {
    const { tape, view: input } = this.#source;
    const holes = this.#holes;
    const text = this.#text;
    const distance = item - this.#item;
    let length = this.#fixedLength;
    for (let at = 2; at < holes.length; at += 3) {
      // A scalar's first slot has no flag, so it is its offset.
      const token = (holes[at] as Token) + distance;
      length += ((tape[token + 1] as number) >>> TAG_BITS) - (tape[token] as number);
    }
    let to = output.reserve(length);
    const { view } = output;
    let from = 0;
    for (let at = 0; at < holes.length; at += 3) {
      const holeStart = holes[at] as number;
      copyRange(text, from, holeStart, view, to);
      to += holeStart - from;
      from = holes[at + 1] as number;
      const token = (holes[at + 2] as Token) + distance;
      const start = tape[token] as number;
      const end = (tape[token + 1] as number) >>> TAG_BITS;
      copyRange(input, start, end, view, to);
      to += end - start;
    }
    copyRange(text, from, this.#textLength, view, to);
  }
}
