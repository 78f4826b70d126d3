interface Cache<Key, Value> {
  get(key: Key): Value | undefined;
  has(key: Key): boolean;
  set(key: Key, value: Value): unknown;
}

/** The entry for `key`, which `make` supplies the first time. */
export function cached<Key, Value>(cache: Cache<Key, Value>, key: Key, make: () => Value): Value {
  const known = cache.get(key);
  if (known !== undefined || cache.has(key)) return known as Value;
  const value = make();
  cache.set(key, value);
  return value;
}

const ids = new WeakMap<object, number>();
let nextId = 0;

/** Text that stands for these very objects, so that several can make up the key of a Map. */
export function identityOf(objects: readonly object[]): string {
  return objects.map((object) => cached(ids, object, () => nextId++)).join();
}
