import type { RuleData } from '../../core/rules/model.js';
import { parseRuleData } from '../../core/rules/parse.js';
import type { Store } from '../state/store.js';

const FORMAT = 1;

export interface SavedRules {
  readonly data: RuleData;
  /** When the source delivered the rules, in epoch milliseconds. */
  readonly savedAt: number;
}

/** Saved rules exist, but cannot be parsed or have another format. */
export class CorruptRulesError extends Error {}

/** The last good rule set of one remote source, in the store. */
export class SavedRuleStore {
  readonly #name: string;
  #unsaved: SavedRules | undefined;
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
      throw new CorruptRulesError(error instanceof SyntaxError ? 'it is not JSON' : (error as Error).message);
    }
  }

  setAside(): Promise<string> {
    return this.store.setAside(this.#name);
  }

  /** Saves a rule set. Of several that arrive during a write, only the last is written next. */
  save(data: RuleData): Promise<void> {
    this.#unsaved = { data, savedAt: Date.now() };
    return this.#write();
  }

  /** Tries a failed save again, unless another replica has saved later rules since. Never rejects. */
  async flush(): Promise<void> {
    await this.#writing?.catch(() => {});
    if (!this.#unsaved) return;
    const saved = await this.load().catch(() => undefined);
    if (saved && this.#unsaved && saved.savedAt > this.#unsaved.savedAt) this.#unsaved = undefined;
    await this.#write().catch(() => {});
  }

  #write(): Promise<void> {
    this.#writing ??= this.#writeAll().finally(() => {
      this.#writing = undefined;
    });
    return this.#writing;
  }

  async #writeAll(): Promise<void> {
    while (this.#unsaved) {
      const rules = this.#unsaved;
      const text = JSON.stringify({ format: FORMAT, savedAt: new Date(rules.savedAt), rules: rules.data });
      await this.store.write(this.#name, text);
      if (this.#unsaved === rules) this.#unsaved = undefined;
    }
  }
}
