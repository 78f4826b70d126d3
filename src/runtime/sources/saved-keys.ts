import { createHash } from 'node:crypto';
import type { Store } from '../state/store.js';

const FORMAT = 1;

export interface SavedKeys {
  /** The JSON Web Key Set, as it was fetched. */
  readonly text: string;
  /** In epoch milliseconds. */
  readonly savedAt: number;
}

/** The last good key set of one JWKS URL, in the store. */
export class SavedKeyStore {
  readonly #name: string;

  constructor(
    private readonly store: Store,
    url: string,
  ) {
    this.#name = `keys-${createHash('sha256').update(url).digest('hex').slice(0, 16)}`;
  }

  async load(): Promise<SavedKeys | undefined> {
    const saved = await this.store.read(this.#name);
    if (saved === undefined) return undefined;
    const { format, savedAt, text } = JSON.parse(saved);
    if (format !== FORMAT) throw new Error(`their format is ${format}, and this release reads ${FORMAT}`);
    return { text: String(text), savedAt: Date.parse(savedAt) };
  }

  save(text: string): Promise<void> {
    return this.store.write(this.#name, JSON.stringify({ format: FORMAT, savedAt: new Date(), text }));
  }
}
