/**
 * A number in a config file whose spelling JavaScript would lose: `2.10`, `007`, `9007199263392129`.
 * A version, a key or a JSON value takes the text; a quantity takes the value.
 */
export class VerbatimNumber {
  constructor(
    readonly text: string,
    readonly value: number,
  ) {}

  toString(): string {
    return this.text;
  }

  toJSON(): number {
    return this.value;
  }
}
