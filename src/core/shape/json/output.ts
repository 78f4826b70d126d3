import { copyRange, type EncodedJson, viewOf } from './bytes.js';
import { JsonError } from './error.js';
import type { Meter } from './meter.js';

/** Below this many bytes, a copy loop is faster than a call into native code. */
const SHORT_RANGE = 256;

/** The meter is told of the output in steps of this size. */
const METER_STEP = 65_536;

/** A growing buffer, counted as working memory as it fills. */
export class Output {
  /** Setting it back discards what was written after. */
  length = 0;
  bytes: Buffer;
  view: DataView;
  /** How much has been counted, and can be written without a check. */
  #counted = 0;

  constructor(
    expectedLength: number,
    private readonly meter: Meter,
  ) {
    this.bytes = Buffer.allocUnsafe(expectedLength + (expectedLength >> 3) + 64);
    this.view = viewOf(this.bytes);
  }

  /** Makes room for `size` more bytes, and returns where they go. It may replace `bytes` and `view`. */
  reserve(size: number): number {
    const start = this.length;
    this.length = start + size;
    if (this.length > this.#counted) this.#grow(start);
    return start;
  }

  byte(byte: number): void {
    const to = this.reserve(1);
    this.bytes[to] = byte;
  }

  copy(input: DataView, start: number, end: number): void {
    const to = this.reserve(end - start);
    if (end - start <= SHORT_RANGE) copyRange(input, start, end, this.view, to);
    else this.bytes.set(new Uint8Array(input.buffer, input.byteOffset + start, end - start), to);
  }

  json(encoded: EncodedJson): void {
    if (encoded.length > SHORT_RANGE && encoded.text) this.text(encoded.text);
    else this.copy(encoded.view, 0, encoded.length);
  }

  text(text: string, encoding: 'utf8' | 'latin1' = 'utf8'): void {
    const to = this.reserve(Buffer.byteLength(text, encoding));
    this.bytes.write(text, to, encoding);
  }

  toBytes(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  /** Tells the meter that all but `kept` bytes are free again. */
  release(kept: number): void {
    this.meter.addBuffer(kept - this.#counted);
  }

  #grow(written: number): void {
    const { maxOutput } = this.meter;
    if (this.length > maxOutput)
      throw new JsonError('size', `would grow past ${maxOutput} bytes when it is reshaped`);
    // Pages that stay unused take no memory, so growing in large steps costs nothing and leaves fewer old copies.
    const capacity =
      this.length > this.bytes.length ? Math.min(this.length * 4, maxOutput) : this.bytes.length;
    const counted = Math.min(capacity, this.length + METER_STEP, maxOutput);
    this.meter.addBuffer(counted - this.#counted);
    this.#counted = counted;
    if (capacity === this.bytes.length) return;
    const larger = Buffer.allocUnsafe(capacity);
    this.bytes.copy(larger, 0, 0, written);
    this.bytes = larger;
    this.view = viewOf(larger);
  }
}
