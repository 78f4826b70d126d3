/* Comparing and copying short ranges four bytes at a time, which beats a call into native code. */

export function viewOf(bytes: Buffer): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** The JSON text of a key or a value from the config, encoded once as UTF-8. */
export class EncodedJson {
  readonly view: DataView;
  readonly length: number;

  constructor(readonly json: string) {
    const bytes = Buffer.from(json);
    this.view = viewOf(bytes);
    this.length = bytes.length;
  }

  /** Whether the range of `other` holds exactly this text. */
  isAt(other: DataView, start: number, end: number): boolean {
    const { view, length } = this;
    if (end - start !== length) return false;
    let at = 0;
    for (; at + 4 <= length; at += 4)
      if (view.getInt32(at, true) !== other.getInt32(start + at, true)) return false;
    for (; at < length; at++) if (view.getUint8(at) !== other.getUint8(start + at)) return false;
    return true;
  }
}

export function copyRange(
  input: DataView,
  start: number,
  end: number,
  output: DataView,
  target: number,
): void {
  let from = start;
  let to = target;
  for (; from + 4 <= end; from += 4, to += 4) output.setInt32(to, input.getInt32(from, true), true);
  while (from < end) output.setUint8(to++, input.getUint8(from++));
}
