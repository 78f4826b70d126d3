import { type Casing, spell } from './casings.js';

export interface Mention {
  readonly key: string;
  /** Where it starts in the text. */
  readonly offset: number;
}

const QUOTE = /['"`]/g;
/** A hyphen joins a name, so that `search` is not found in `search-v2`. */
const NAME = /[\p{L}\p{N}_$]+(?:-[\p{L}\p{N}_$]+){0,32}/gu;
const BACKSLASH = 0x5c;

/**
 * Finds flag keys in text. It cuts the text into candidates and looks each one up, so its speed does not depend
 * on the number of flags.
 */
export class KeyFinder {
  readonly #keys: ReadonlySet<string>;
  readonly #longestKey: number;
  /** The most quotes that a key has inside it. */
  readonly #innerQuotes: number;
  /** The keys that each alias stands for. */
  readonly #aliases = new Map<string, string[]>();
  /** What comes before each dot of an alias or a key. */
  readonly #dottedPrefixes = new Set<string>();

  constructor(keys: readonly string[], casings: readonly Casing[]) {
    this.#keys = new Set(keys);
    this.#longestKey = keys.reduce((most, { length }) => Math.max(most, length), 0);
    this.#innerQuotes = keys.reduce((most, key) => Math.max(most, key.match(QUOTE)?.length ?? 0), 0);
    for (const key of keys) {
      for (const alias of new Set(casings.map((casing) => spell(key, casing))))
        this.#aliases.set(alias, [...(this.#aliases.get(alias) ?? []), key]);
    }
    for (const name of [...keys, ...this.#aliases.keys()])
      for (const { index } of name.matchAll(/\./g)) this.#dottedPrefixes.add(name.slice(0, index));
  }

  /** Every mention in `text`, in order. */
  find(text: string): Mention[] {
    const mentions = this.#findQuoted(text);
    if (this.#aliases.size === 0) return mentions;
    return [...mentions, ...this.#findAliases(text)].sort((a, b) => a.offset - b.offset);
  }

  /** Any quote may open or close a key. Pairing them would go wrong after an apostrophe in a comment. */
  #findQuoted(text: string): Mention[] {
    const mentions: Mention[] = [];
    const starts: number[] = [];
    QUOTE.lastIndex = 0;
    while (QUOTE.test(text)) {
      let end = QUOTE.lastIndex - 1;
      // The closing quote is escaped where one string is written inside another.
      while (text.charCodeAt(end - 1) === BACKSLASH) end--;
      for (const offset of starts) {
        const key = end - offset <= this.#longestKey ? text.slice(offset, end) : undefined;
        if (key !== undefined && this.#keys.has(key)) mentions.push({ key, offset });
      }
      if (starts.push(QUOTE.lastIndex) > this.#innerQuotes + 1) starts.shift();
    }
    return mentions;
  }

  #findAliases(text: string): Mention[] {
    const mentions: Mention[] = [];
    NAME.lastIndex = 0;
    for (let match = NAME.exec(text); match; match = NAME.exec(text)) {
      const offset = match.index;
      const name = this.#dottedPrefixes.has(match[0])
        ? this.#longestDotted(text, offset, match[0])
        : match[0];
      const keys = this.#aliases.get(name);
      if (keys) for (const key of keys) mentions.push({ key, offset });
      NAME.lastIndex = offset + name.length;
    }
    return mentions;
  }

  /** The longest alias or key that starts with the name `first` at `offset`, or else `first`. */
  #longestDotted(text: string, offset: number, first: string): string {
    let longest = first;
    let name = first;
    while (this.#dottedPrefixes.has(name) && text[offset + name.length] === '.') {
      NAME.lastIndex = offset + name.length + 1;
      const next = NAME.exec(text);
      if (next?.index !== offset + name.length + 1) break;
      name += `.${next[0]}`;
      if (this.#aliases.has(name) || this.#keys.has(name)) longest = name;
    }
    return longest;
  }
}
