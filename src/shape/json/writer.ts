import { CHANGED, Container, type Value } from './container.js';
import type { Key } from './key.js';
import { TOKEN_SIZE } from './scan.js';
import type { Source, Token } from './source.js';

/** Below this length a loop beats a call into native code. */
const SHORT_RANGE = 96;

/** Writes a value by copying from the source all that has not changed. */
export class Writer {
  readonly #source: Source;
  #output: Buffer;
  #length = 0;

  constructor(source: Source) {
    this.#source = source;
    this.#output = Buffer.allocUnsafe(source.bytes.length + (source.bytes.length >> 3) + 64);
  }

  write(value: Value): Buffer {
    this.#value(value);
    return this.#output.subarray(0, this.#length);
  }

  #value(value: Value | Key): void {
    if (typeof value === 'number') this.#tokens(value, value);
    else if (!(value instanceof Container)) this.#copy(value.bytes, 0, value.bytes.length);
    else if (value.token !== CHANGED) this.#tokens(value.token, value.token);
    else this.#members(value);
  }

  #members({ keys, values }: Container): void {
    this.#byte(keys ? 0x7b : 0x5b);
    for (let index = 0; index < values.length; index++) {
      if (index > 0) this.#byte(0x2c);
      const key = keys?.[index];
      const value = values[index] as Value;
      if (typeof key === 'number' && value === key + TOKEN_SIZE) {
        this.#tokens(key, value);
        continue;
      }
      if (key !== undefined) {
        this.#value(key);
        this.#byte(0x3a);
      }
      this.#value(value);
    }
    this.#byte(keys ? 0x7d : 0x5d);
  }

  #tokens(first: Token, last: Token): void {
    const source = this.#source;
    this.#copy(source.bytes, source.start(first), source.end(last));
  }

  #copy(bytes: Buffer, start: number, end: number): void {
    const output = this.#reserve(end - start);
    let length = this.#length;
    if (end - start > SHORT_RANGE) length += bytes.copy(output, length, start, end);
    else for (let at = start; at < end; at++) output[length++] = bytes[at] as number;
    this.#length = length;
  }

  #byte(byte: number): void {
    this.#reserve(1)[this.#length++] = byte;
  }

  #reserve(size: number): Buffer {
    if (this.#length + size > this.#output.length) this.#grow(size);
    return this.#output;
  }

  #grow(size: number): void {
    const larger = Buffer.allocUnsafe(this.#output.length * 2 + size);
    this.#output.copy(larger, 0, 0, this.#length);
    this.#output = larger;
  }
}
