/**
 * A cache for the request path, which starts afresh when it is full. An LRU pays for its bookkeeping on
 * every hit, and these values are cheap to make again.
 */
export class Recent<Key, Value> {
  readonly #entries = new Map<Key, Value>();

  constructor(private readonly most: number) {}

  get(key: Key): Value | undefined {
    return this.#entries.get(key);
  }

  set(key: Key, value: Value): void {
    if (this.#entries.size >= this.most) this.#entries.clear();
    this.#entries.set(key, value);
  }
}
