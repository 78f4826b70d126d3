import type { RuleData } from '../rules/model.js';
import { parseRuleData } from '../rules/parse.js';
import type { Store } from '../state/store.js';

const FORMAT = 1;

export interface SavedRules {
  readonly data: RuleData;
  /** When the source gave them, in epoch milliseconds. */
  readonly savedAt: number;
}

/** The saved document is there, and is of no use. */
export class UnusableRules extends Error {}

/** The last good rule set of one remote source, in the store. */
export class RuleArchive {
  readonly #name: string;
  #next: RuleData | undefined;
  #writing: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    sourceId: string,
  ) {
    this.#name = `rules-${sourceId}`;
  }

  async load(): Promise<SavedRules | undefined> {
    const text = await this.store.read(this.#name);
    if (text === undefined) return undefined;
    try {
      const { format, savedAt, rules } = JSON.parse(text);
      if (format !== FORMAT) throw new Error(`its format is ${format}, and this release reads ${FORMAT}`);
      if (Number.isNaN(Date.parse(savedAt))) throw new Error('it has no time');
      return { data: parseRuleData(rules), savedAt: Date.parse(savedAt) };
    } catch (error) {
      throw new UnusableRules(error instanceof SyntaxError ? 'it is not JSON' : (error as Error).message);
    }
  }

  setAside(): Promise<string> {
    return this.store.setAside(this.#name);
  }

  /** Rule sets that arrive during a write share the next one. */
  save(data: RuleData): Promise<void> {
    this.#next = data;
    this.#writing ??= this.#writeAll().finally(() => {
      this.#writing = undefined;
    });
    return this.#writing;
  }

  async flush(): Promise<void> {
    await this.#writing?.catch(() => {});
  }

  async #writeAll(): Promise<void> {
    while (this.#next) {
      const text = JSON.stringify({ format: FORMAT, savedAt: new Date(), rules: this.#next });
      this.#next = undefined;
      await this.store.write(this.#name, text);
    }
  }
}
