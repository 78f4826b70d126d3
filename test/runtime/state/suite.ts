import { expect, onTestFinished, test } from 'vitest';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { openStore } from '../../../src/runtime/state/open-store.js';
import { addTally } from '../../../src/runtime/state/store.js';
import { memoryLogger } from '../../support/hosts.js';

export async function open(state, { environment = 'production', ...options } = {}) {
  const { snapshot } = await loadSnapshot({ state, environment }, 'app');
  const store = await openStore(snapshot, 'app', { logger: memoryLogger(), ...options });
  onTestFinished(() => store.close());
  return store;
}

export const tally = (count, first = 1, last = first) => ({ count, first, last });
export const keys = (length) => Array.from({ length }, (_, index) => `consumer-${index}`);
export const each = (names, value) => new Map(names.map((name) => [name, value]));
export const batch = (id, tables) => ({ id, tables: new Map(Object.entries(tables)) });

export async function sums(store, table) {
  const found = new Map();
  for await (const rows of store.rows(table)) {
    for (const [key, part] of rows) {
      if (found.has(key)) addTally(found.get(key), part);
      else found.set(key, { ...part });
    }
  }
  return found;
}

/** How many keys a table has, and the different counts among them. */
export async function census(store, table) {
  const found = await sums(store, table);
  return { keys: found.size, counts: [...new Set([...found.values()].map(({ count }) => count))] };
}

/** What every store does. `newState` gives the `state` setting of an empty one. */
export function storeSuite(newState) {
  test('documents are replaced, set aside, and outlive the store', async () => {
    const state = await newState();
    const store = await open(state);
    expect(await store.read('a')).toBeUndefined();
    await Promise.all([store.write('a', 'one'), store.write('a', 'twö'), store.write('b', '')]);
    expect(await store.read('b')).toBe('');
    expect(await store.setAside('b')).toMatch(/corrupt-\d+$/);
    await store.close();
    await expect(store.write('a', 'late')).rejects.toThrow();
    const next = await open(state);
    expect([await next.read('a'), await next.read('b')]).toEqual(['twö', undefined]);
  });

  test('of swaps that race, one wins', async () => {
    const store = await open(await newState());
    const won = await Promise.all(['', 'x', 'y'].map((text) => store.swap('a', undefined, text)));
    expect(won).toEqual([true, false, false]);
    expect([await store.swap('a', 'x', 'z'), await store.swap('b', '', 'z')]).toEqual([false, false]);
    expect([await store.swap('a', '', 'z'), await store.read('a')]).toEqual([true, 'z']);
  });

  test('tallies add up and widen, under any key', async () => {
    const store = await open(await newState());
    const names = ['', '__proto__', 'a\nb', '"\\', '\0', '😀', '\ud800', '\ud801', 'x'.repeat(200_000)];
    const now = 1_797_751_380_123;
    await store.add(batch('1', { t: each(names, tally(2 ** 50, now, now + 1)) }));
    await store.add(batch('2', { t: each(names, tally(1, now - 5, now)) }));
    expect(await sums(store, 't')).toEqual(each(names, tally(2 ** 50 + 1, now - 5, now + 1)));
  });

  test('a large batch counts once, however often it comes', async () => {
    const state = await newState();
    const store = await open(state);
    const large = batch('1', { a: each(keys(12_345), tally(1)), b: each(keys(3), tally(2)) });
    await Promise.all([store.add(large), store.add(large)]);
    await store.close();
    const next = await open(state);
    await next.add(large);
    expect(await census(next, 'a')).toEqual({ keys: 12_345, counts: [1] });
    expect(await census(next, 'b')).toEqual({ keys: 3, counts: [2] });
  });

  test('tables are listed, dropped and begun again', async () => {
    const store = await open(await newState());
    const one = each(['k'], tally(1));
    await store.write('document', '{}');
    await store.add(batch('1', { a: one, b: one, empty: new Map() }));
    expect((await store.tables()).sort()).toEqual(['a', 'b']);
    await Promise.all([store.drop('a'), store.drop('absent')]);
    expect([await store.tables(), await sums(store, 'a')]).toEqual([['b'], new Map()]);
    await store.add(batch('2', { a: one }));
    expect(await sums(store, 'a')).toEqual(one);
  });

  test('a read-only store reads beside a writer, and writes nothing', async () => {
    const state = await newState();
    const [reader, writer] = [await open(state, { readOnly: true }), await open(state)];
    await writer.add(batch('1', { t: each(['k'], tally(1)) }));
    await expect(reader.write('a', 'text')).rejects.toThrow('not open for writing');
    await expect(reader.drop('t')).rejects.toThrow('not open for writing');
    expect(await census(reader, 't')).toEqual({ keys: 1, counts: [1] });
  });
}
