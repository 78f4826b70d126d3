import { CHANGED, Container, type Value } from '../json/container.js';
import { mixHash } from '../json/key.js';
import { TAPE, type Token } from '../json/tape.js';
import type { TokenSource } from '../json/token-source.js';
import { kindOf } from '../json/value.js';

const { TOKEN_SIZE } = TAPE;

/* The memory of plain data, with what HookValue takes to write it back. */

const CONTAINER_BYTES = 200;
const MEMBER_BYTES = 40;
/** A string also takes up to two bytes for each byte of its text. */
const STRING_BYTES = 16;
/** V8 makes a hidden class or a dictionary entry for each key of an object whose keys no earlier one has had. */
const NEW_KEY_BYTES = 200;

/** Counts the memory that a value will take as plain data. None is allocated, so a value that is too large fails early. */
export class PlainMemory {
  /** A hash for each series of keys that an object has had. */
  readonly #layouts = new Set<number>();

  constructor(private readonly source: TokenSource) {}

  count(value: Value): void {
    const { source } = this;
    if (value instanceof Container) this.#countOpened(value);
    else if (typeof value === 'number' && source.isContainer(value)) this.#countUnopened(value);
    else if (kindOf(source, value) === 'string') {
      const length =
        typeof value === 'number' ? source.end(value) - source.start(value) : value.encoded.length;
      source.options.meter.addObjects(STRING_BYTES + 2 * length);
    }
  }

  #countOpened(container: Container): void {
    if (container.token !== CHANGED) {
      this.#countUnopened(container.token);
      return;
    }
    const values = container.expand();
    this.source.options.meter.addObjects(CONTAINER_BYTES + MEMBER_BYTES * values.length);
    for (const value of values) this.count(value);
    if (!container.keys) return;
    const layout = values.reduce<number>((hash, _, at) => mixHash(hash, container.hashAt(at)), 1);
    this.#countKeys(layout, values.length, 0);
  }

  #countUnopened(container: Token): void {
    const { source } = this;
    const { meter } = source.options;
    const keySize = source.isObject(container) ? TOKEN_SIZE : 0;
    const end = source.after(container);
    let layout = 1;
    let keys = 0;
    let keyLength = 0;
    meter.addObjects(CONTAINER_BYTES);
    for (let at = source.first(container); at < end; at = source.after(at + keySize)) {
      meter.addObjects(MEMBER_BYTES);
      this.count(at + keySize);
      if (keySize === 0) continue;
      layout = mixHash(layout, source.hash(at));
      keys++;
      keyLength += source.start(at + keySize) - source.start(at);
    }
    this.#countKeys(layout, keys, keyLength);
  }

  #countKeys(layout: number, keys: number, length: number): void {
    if (keys === 0 || this.#layouts.has(layout)) return;
    this.source.options.meter.addObjects(NEW_KEY_BYTES * keys + 2 * length);
    this.#layouts.add(layout);
  }
}
