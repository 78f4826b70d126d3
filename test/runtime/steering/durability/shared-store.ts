import { vi } from 'vitest';
import { MemoryStore } from '../../../../src/runtime/state/memory-store.js';
import { RedisStore } from '../../../../src/runtime/state/redis-store.js';

const DOCUMENTS = ['steering', 'replicas'];

/**
 * Takes the place of Redis, so that a test can cut one replica off, lose a reply, or restore a backup at an exact
 * moment. It also follows which decisions each party could know, without looking into what is stored: reading the
 * steering document passes the store's `knows` to the replica, and writing it passes the replica's to the store.
 */
export class SharedStore {
  isDown = false;
  knows = new Set();
  #data = new MemoryStore();

  /** Makes the link that the next gateway to start will get. */
  connect() {
    const link = { isCut: false, losesReply: false, knows: new Set() };
    const call = async (method, ...args) => {
      link.hasCalled ||= args[0] === 'steering';
      if (this.isDown || link.isCut) throw new Error('the store is unavailable');
      const result = await this.#data[method](...args);
      if (args[0] !== 'steering') return result;
      if (method === 'read') for (const decision of this.knows) link.knows.add(decision);
      if (method !== 'swap' || !result) return result;
      // What a new replica knows when it first writes is what it would serve.
      link.knewAtFirstWrite ??= new Set(link.knows);
      for (const decision of link.knows) if (!decision.isUnsaved) this.knows.add(decision);
      if (!link.losesReply) return result;
      link.losesReply = false;
      throw new Error('the reply was lost');
    };
    const store = {
      peek: async (name, bytes) => (await call('read', name))?.slice(0, bytes) ?? '',
      async *rows(table) {
        yield* await call('rows', table);
      },
      close: async () => {},
    };
    for (const method of ['read', 'write', 'swap', 'setAside', 'add', 'tables', 'drop'])
      store[method] = (...args) => call(method, ...args);
    vi.spyOn(RedisStore, 'open').mockResolvedValue(store);
    return link;
  }

  async backUp() {
    const texts = await Promise.all(DOCUMENTS.map((name) => this.#data.read(name)));
    return { texts, knows: [...this.knows] };
  }

  /** Without a backup, this empties the store. */
  async restore({ texts, knows } = { texts: [], knows: [] }) {
    this.#data = new MemoryStore();
    this.knows = new Set(knows);
    for (const [index, text] of texts.entries()) if (text) await this.#data.write(DOCUMENTS[index], text);
  }
}
