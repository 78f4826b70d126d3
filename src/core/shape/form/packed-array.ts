/** An array of unsigned integers of three or four bytes each. JavaScript has no typed array for the first. */
export class PackedArray {
  readonly #view: DataView;
  /** The bits of four bytes that belong to one integer. */
  readonly #mask: number;

  /** Pages that stay unused take no memory. */
  constructor(
    length: number,
    readonly width: 3 | 4,
  ) {
    // The last integer is read as four bytes too.
    this.#view = new DataView(new ArrayBuffer(length * width + 1));
    this.#mask = width === 3 ? 0xffffff : -1;
  }

  get buffer(): ArrayBufferLike {
    return this.#view.buffer;
  }

  get(index: number): number {
    return this.#view.getInt32(index * this.width, true) & this.#mask;
  }

  /** `value` must fit the width, and be below 2^31. */
  set(index: number, value: number): void {
    const at = index * this.width;
    this.#view.setInt32(at, (this.#view.getInt32(at, true) & ~this.#mask) | value, true);
  }
}
