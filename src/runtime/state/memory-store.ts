import { addTally, type Batch, type Store, type Tally } from './store.js';

/** The store of a gate whose config has no `state`. It holds the state of rollouts until the process ends. */
export class MemoryStore implements Store {
  readonly #documents = new Map<string, string>();
  readonly #tables = new Map<string, Map<string, Tally>>();

  async read(name: string): Promise<string | undefined> {
    return this.#documents.get(name);
  }

  async write(name: string, text: string): Promise<void> {
    this.#documents.set(name, text);
  }

  async swap(name: string, expected: string | undefined, text: string): Promise<boolean> {
    if (this.#documents.get(name) !== expected) return false;
    this.#documents.set(name, text);
    return true;
  }

  async setAside(name: string): Promise<string> {
    this.#documents.delete(name);
    return 'nowhere';
  }

  /** Does not check the batch's id: this call never fails, so no batch is retried. */
  async add({ tables }: Batch): Promise<void> {
    for (const [name, rows] of tables) {
      const table = this.#tables.get(name) ?? new Map<string, Tally>();
      this.#tables.set(name, table);
      for (const [key, tally] of rows) {
        const sum = table.get(key);
        if (sum) addTally(sum, tally);
        else table.set(key, { ...tally });
      }
    }
  }

  async *rows(table: string): AsyncGenerator<[string, Tally][]> {
    yield [...(this.#tables.get(table) ?? [])];
  }

  async tables(): Promise<string[]> {
    return [...this.#tables.keys()];
  }

  async drop(table: string): Promise<void> {
    this.#tables.delete(table);
  }

  async close(): Promise<void> {
    this.#tables.clear();
  }
}
