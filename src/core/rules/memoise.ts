import { LRUCache } from 'lru-cache';

const MAX_KEY_LENGTH = 256;

/** Caches up to `max` results of `compute`. The texts come from requests, so long ones are not cached. */
export function memoise<T extends NonNullable<unknown>>(
  max: number,
  compute: (text: string) => T | undefined,
): (text: string) => T | undefined {
  const cache = new LRUCache<string, T>({ max: max });
  return (text) => {
    const known = cache.get(text);
    if (known !== undefined) return known;
    const result = compute(text);
    if (result !== undefined && text.length <= MAX_KEY_LENGTH) cache.set(text, result);
    return result;
  };
}
