/* Comparing and copying short ranges a word at a time, which beats a call into native code. */

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The JSON text of a key or a value that is not from the body. */
export class EncodedJson {
  /** The length in UTF-8. */
  readonly length: number;
  /** The text, unless it came as bytes. */
  readonly text: string | undefined;
  #view: DataView | undefined;

  constructor(json: string | Buffer) {
    this.length = Buffer.byteLength(json);
    this.text = typeof json === 'string' ? json : undefined;
    this.#view = typeof json === 'string' ? undefined : viewOf(json);
  }

  get json(): string {
    return this.text ?? Buffer.from(this.view.buffer, this.view.byteOffset, this.length).toString();
  }

  /** The text in UTF-8. Made on first use, as it takes several times the memory of a short string. */
  get view(): DataView {
    this.#view ??= viewOf(Buffer.from(this.json));
    return this.#view;
  }

  /** The bytes between the quotes of a string that came as bytes. Undefined for any other, or if it has escapes. */
  plainBytes(): Buffer | undefined {
    if (this.text !== undefined) return undefined;
    const bytes = Buffer.from(this.view.buffer, this.view.byteOffset + 1, this.length - 2);
    return bytes.includes(0x5c) ? undefined : bytes;
  }

  /** Whether `other` holds this text from `start` on. It must be long enough. */
  isAt(other: DataView, start: number): boolean {
    const { view, length } = this;
    if (length < 4) {
      for (let at = 0; at < length; at++) if (view.getUint8(at) !== other.getUint8(start + at)) return false;
      return true;
    }
    const last = length - 4;
    for (let at = 0; at < last; at += 4)
      if (view.getInt32(at, true) !== other.getInt32(start + at, true)) return false;
    return view.getInt32(last, true) === other.getInt32(start + last, true);
  }
}

/**
 * Whether the valid JSON from `start` to `end` occurs again at `other`. `size` is the length of `view`. It may miss a
 * repeat of text that is not UTF-8.
 */
export function sameBytes(view: DataView, start: number, end: number, other: number, size: number): boolean {
  const shift = other - start;
  if (end + shift > size) return false;
  if (end - start < 4) {
    for (let at = start; at < end; at++) if (view.getUint8(at) !== view.getUint8(at + shift)) return false;
    return true;
  }
  // The last word overlaps the one before it, which saves a loop over single bytes.
  if (end - start < 8)
    return (
      view.getInt32(start, true) === view.getInt32(other, true) &&
      view.getInt32(end - 4, true) === view.getInt32(end - 4 + shift, true)
    );
  // Eight bytes are compared as a double. JSON has no zero bytes, so none reads as 0 or -0; a NaN counts as different.
  const last = end - 8;
  for (let at = start; at < last; at += 8)
    if (view.getFloat64(at, true) !== view.getFloat64(at + shift, true)) return false;
  return view.getFloat64(last, true) === view.getFloat64(last + shift, true);
}

export function isDigits(view: DataView, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (view.getUint8(at) < 0x30 || view.getUint8(at) > 0x39) return false;
  return true;
}

export function copyRange(
  input: DataView,
  start: number,
  end: number,
  output: DataView,
  target: number,
): void {
  const shift = target - start;
  if (end - start < 4) {
    for (let at = start; at < end; at++) output.setUint8(at + shift, input.getUint8(at));
    return;
  }
  const last = end - 4;
  for (let at = start; at < last; at += 4) output.setInt32(at + shift, input.getInt32(at, true), true);
  output.setInt32(last + shift, input.getInt32(last, true), true);
}
