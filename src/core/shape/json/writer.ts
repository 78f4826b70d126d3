import { copyRange, type EncodedJson, viewOf } from './bytes.js';
import { CHANGED, Container, type Value } from './container.js';
import type { Key } from './key.js';
import { TOKEN_SIZE } from './scan.js';
import type { JsonSource, Token } from './source.js';

/** Below this many bytes, a copy loop is faster than a call into native code. */
const SHORT_RANGE = 256;

/** Writes a value by copying from the source all that has not changed. */
export class Writer {
  readonly #source: JsonSource;
  #output: Buffer;
  #outputView: DataView;
  #length = 0;

  constructor(source: JsonSource) {
    this.#source = source;
    this.#output = Buffer.allocUnsafe(source.bytes.length + (source.bytes.length >> 3) + 64);
    this.#outputView = viewOf(this.#output);
  }

  write(value: Value): Buffer {
    this.#value(value);
    return this.#output.subarray(0, this.#length);
  }

  #value(value: Value): void {
    if (typeof value === 'number') this.#tokens(value, value);
    else if (!(value instanceof Container)) this.#encoded(value.encoded);
    else if (value.token !== CHANGED) this.#tokens(value.token, value.token);
    else this.#members(value);
  }

  #members({ keys, values }: Container): void {
    this.#byte(keys ? 0x7b : 0x5b);
    for (let index = 0; index < values.length; index++) {
      if (index > 0) this.#byte(0x2c);
      const value = values[index] as Value;
      if (keys) this.#member(keys[index] as Token | Key, value);
      else this.#value(value);
    }
    this.#byte(keys ? 0x7d : 0x5d);
  }

  #member(key: Token | Key, value: Value): void {
    if (typeof key === 'number' && typeof value === 'number' && value === key + TOKEN_SIZE) {
      this.#tokens(key, value);
      return;
    }
    if (typeof key === 'number') this.#tokens(key, key);
    else this.#encoded(key.encoded);
    this.#byte(0x3a);
    this.#value(value);
  }

  #tokens(first: Token, last: Token): void {
    const source = this.#source;
    const end = source.end(last);
    const start = source.start(first);
    const to = this.#reserve(end - start);
    if (end - start > SHORT_RANGE) source.bytes.copy(this.#output, to, start, end);
    else copyRange(source.view, start, end, this.#outputView, to);
  }

  #encoded({ view, length }: EncodedJson): void {
    const to = this.#reserve(length);
    copyRange(view, 0, length, this.#outputView, to);
  }

  #byte(byte: number): void {
    const to = this.#reserve(1);
    this.#output[to] = byte;
  }

  /** Makes room for `size` more bytes, and returns where they go. */
  #reserve(size: number): number {
    const start = this.#length;
    this.#length = start + size;
    if (this.#length > this.#output.length) this.#grow();
    return start;
  }

  #grow(): void {
    const larger = Buffer.allocUnsafe(this.#length * 2);
    this.#output.copy(larger);
    this.#output = larger;
    this.#outputView = viewOf(larger);
  }
}
