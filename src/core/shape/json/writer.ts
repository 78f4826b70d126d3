import { CHANGED, Container, type Value } from './container.js';
import type { Key } from './key.js';
import type { Output } from './output.js';
import type { JsonSource } from './source.js';
import { TAPE, type Token } from './tape.js';
import type { Copy } from './template.js';

const { TOKEN_SIZE } = TAPE;

/** Writes a value in one go, copying from the source all that has not changed. */
export class Writer {
  /** Collects what is copied from the source, while a template is learned. */
  copies: Copy[] | undefined = undefined;

  constructor(
    readonly source: JsonSource,
    readonly output: Output,
  ) {}

  value(value: Value): void {
    if (typeof value === 'number') this.#copy(value, this.source.end(value));
    else if (!(value instanceof Container)) this.output.json(value.encoded);
    else if (value.token === CHANGED || value.isLarge) this.#members(value);
    else this.#copy(value.token, this.source.end(value.token));
  }

  /** Writes a member of an object, or of a list if there is no key. */
  member(key: Token | Key | undefined, value: Value): void {
    if (typeof key === 'number' && typeof value === 'number' && value === key + TOKEN_SIZE) {
      this.#copy(key, this.source.end(value));
      return;
    }
    if (key !== undefined) this.key(key);
    this.value(value);
  }

  /** Writes a key and its colon. */
  key(key: Token | Key): void {
    if (typeof key === 'number')
      this.output.copy(this.source.view, this.source.start(key), this.source.keyEnd(key));
    else this.output.json(key.encoded);
    this.output.byte(0x3a);
  }

  #members(container: Container): void {
    const values = container.expand();
    const { keys } = container;
    this.output.byte(keys ? 0x7b : 0x5b);
    for (let index = 0; index < values.length; index++) {
      if (index > 0) this.output.byte(0x2c);
      this.member(keys?.[index], values[index] as Value);
    }
    this.output.byte(keys ? 0x7d : 0x5d);
  }

  #copy(first: Token, end: number): void {
    this.copies?.push({ first, end, target: this.output.length });
    this.output.copy(this.source.view, this.source.start(first), end);
  }
}
