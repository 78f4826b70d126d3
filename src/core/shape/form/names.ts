import { JsonError } from '../json/error.js';
import { mixHash } from '../json/key.js';
import { encode, JSON_LENGTHS, PercentDecoder } from './encoding.js';

/* The names in a form's keys are read where they stand. A copy of each would be much of a form's memory. */

/** What a reader gives after the last byte of a name. */
export const END = -1;

export const OPENING_BRACKET = 0x5b;
export const CLOSING_BRACKET = 0x5d;

/** The byte that ends a name. It is END for a name that is a whole key. */
export type Delimiter = typeof OPENING_BRACKET | typeof CLOSING_BRACKET | typeof END;

/** Holds a short name that is not from the form, followed by `=`. */
const shortName = Buffer.alloc(64);

/** Reads one name after another, each as the bytes of well-formed UTF-8. */
export class NameReader {
  /** The offset at which the name starts. */
  start = 0;
  delimiter: Delimiter = END;
  readonly #decoder = new PercentDecoder(shortName);
  /** The bytes of the current character that are still to come, the next one lowest. */
  #pending = 0;

  /** The offset after what has been read. */
  get at(): number {
    return this.#decoder.at;
  }

  open(form: Buffer, start: number, delimiter: Delimiter): this {
    this.#decoder.bytes = form;
    this.start = start;
    this.delimiter = delimiter;
    return this.rewind();
  }

  /** Opens a name that is not from the form. Only one such name can be open at a time. */
  openText(text: string): this {
    const encoded = encode(text);
    if (encoded.length >= shortName.length) return this.open(Buffer.from(encoded), 0, END);
    for (let at = 0; at < encoded.length; at++) shortName[at] = encoded.charCodeAt(at);
    shortName[encoded.length] = 0x3d;
    return this.open(shortName, 0, END);
  }

  /** Like `openText` for the digits of a position. A string for each item of a long list would swell the heap. */
  openPosition(position: number): this {
    let start = shortName.length - 1;
    shortName[start] = 0x3d;
    let rest = position;
    do {
      shortName[--start] = 0x30 + (rest % 10);
      rest = Math.floor(rest / 10);
    } while (rest > 0);
    return this.open(shortName, start, END);
  }

  rewind(): this {
    this.#decoder.at = this.start;
    this.#pending = 0;
    return this;
  }

  /** The next byte. At the end of the name it gives END, and `at` stays there. */
  next(): number {
    const pending = this.#pending;
    if (pending !== 0) {
      this.#pending = pending >>> 8;
      return pending & 0xff;
    }
    const { at } = this.#decoder;
    const byte = this.#nextInKey();
    if (byte !== this.delimiter) return byte < 0x80 ? byte : this.#readCharacter(byte);
    this.#decoder.at = at;
    return END;
  }

  /** The offset after the name. */
  end(): number {
    while (this.next() !== END);
    return this.at;
  }

  /** With the seed 0, this is what `hashText` gives before it drops bits. */
  hash(seed: number): number {
    let hash = seed;
    let word = 0;
    let shift = 0;
    for (let byte = this.rewind().next(); byte !== END; byte = this.next()) {
      word |= byte << shift;
      shift += 8;
      if (shift < 32) continue;
      hash = mixHash(hash, word);
      word = 0;
      shift = 0;
    }
    return mixHash(hash, word);
  }

  equals(other: NameReader): boolean {
    this.rewind();
    other.rewind();
    for (;;) {
      const byte = this.next();
      if (byte !== other.next()) return false;
      if (byte === END) return true;
    }
  }

  /** The length of the name as a JSON string, with its quotes. */
  jsonLength(): number {
    let length = 2;
    for (let byte = this.rewind().next(); byte !== END; byte = this.next())
      length += JSON_LENGTHS[byte] as number;
    return length;
  }

  #nextInKey(): number {
    const decoder = this.#decoder;
    const byte = decoder.at < decoder.bytes.length ? decoder.bytes[decoder.at] : 0x26;
    return byte === 0x26 || byte === 0x3d ? END : decoder.next();
  }

  /**
   * Reads the rest of the character that starts with `lead`, and returns its first byte. Bytes that are not UTF-8 become
   * U+FFFD, as they do in a string (Encoding Standard, §8.1.1).
   */
  #readCharacter(lead: number): number {
    const count = lead < 0xc2 || lead > 0xf4 ? 0 : lead < 0xe0 ? 1 : lead < 0xf0 ? 2 : 3;
    const lowestSecond = lead === 0xe0 ? 0xa0 : lead === 0xf0 ? 0x90 : 0x80;
    const highestSecond = lead === 0xed ? 0x9f : lead === 0xf4 ? 0x8f : 0xbf;
    for (let index = 0; index < count; index++) {
      const { at } = this.#decoder;
      const byte = this.#nextInKey();
      if (byte < (index === 0 ? lowestSecond : 0x80) || byte > (index === 0 ? highestSecond : 0xbf)) {
        this.#decoder.at = at;
        return this.#replace();
      }
      this.#pending |= byte << (8 * index);
    }
    return count === 0 ? this.#replace() : lead;
  }

  /** U+FFFD is EF BF BD. */
  #replace(): number {
    this.#pending = 0xbdbf;
    return 0xef;
  }
}

/** The names of one key after another: `a[b][c]` has three. A key whose brackets do not pair up is one name. */
export class KeyNames {
  count = 0;
  /** Whether any key so far has had a percent-encoded opening bracket. */
  encodesBrackets = false;
  readonly #starts: number[] = [];
  readonly #reader = new NameReader();

  constructor(
    private readonly form: Buffer,
    private readonly maxDepth: number,
  ) {}

  /** Takes the key that starts at `start`. Throws if it nests too deeply. */
  split(start: number): void {
    const key = this.#reader.open(this.form, start, END);
    let count = 1;
    let isPaired = true;
    let previous = END;
    let isInBrackets = false;
    this.#starts[0] = start;
    for (let at = start, byte = key.next(); byte !== END; at = key.at, previous = byte, byte = key.next()) {
      if (byte === OPENING_BRACKET) this.encodesBrackets ||= key.at - at > 1;
      // Brackets that come after the deepest level allowed are not judged.
      if (count > this.maxDepth + 1) continue;
      if (byte === OPENING_BRACKET) {
        isPaired &&= !isInBrackets && at > start;
        isInBrackets = true;
        this.#starts[count++] = key.at;
      } else if (isInBrackets) {
        isInBrackets = byte !== CLOSING_BRACKET;
      } else {
        isPaired &&= count === 1;
      }
    }
    this.count = isPaired && previous === CLOSING_BRACKET ? count : 1;
    if (this.count > this.maxDepth)
      throw new JsonError('depth', `the form nests deeper than ${this.maxDepth} levels`);
  }

  /** The reader holds the name until the next call. */
  name(index: number): NameReader {
    const delimiter = this.count === 1 ? END : index === 0 ? OPENING_BRACKET : CLOSING_BRACKET;
    return this.#reader.open(this.form, this.#starts[index] as number, delimiter);
  }

  isEmpty(index: number): boolean {
    return this.name(index).next() === END;
  }
}
