const SHARDS = 64;
const HASH_RANGE = 4093;

/**
 * A table's values by key, in shards: one Map of a million keys would block the event loop each time it grew.
 */
export class TableIndex {
  readonly #shards = Array.from({ length: SHARDS }, () => new Map<string, string>());

  get(key: string): string | undefined {
    return this.#shardOf(key).get(key);
  }

  set(key: string, value: string): void {
    this.#shardOf(key).set(key, value);
  }

  #shardOf(key: string): Map<string, string> {
    let sum = 0;
    for (let index = 0; index < key.length; index++) sum = (sum * 33 + key.charCodeAt(index)) % HASH_RANGE;
    // Shards of equal size would all grow at the same moment, so skew them: the last gets twice the keys of
    // the first.
    return this.#shards[Math.floor(SHARDS * Math.log2(1 + sum / HASH_RANGE))] as Map<string, string>;
  }
}
