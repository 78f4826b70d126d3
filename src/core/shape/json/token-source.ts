import type { Editing } from './editing.js';
import type { Key } from './key.js';
import type { Literal } from './literal.js';
import type { Meter } from './meter.js';
import type { Token } from './tape.js';
import type { Work } from './work.js';

export type Kind = Literal['kind'] | 'object' | 'array';

export interface SourceOptions {
  readonly maxDepth: number;
  readonly meter: Meter;
  /** A value with more bytes than this is large: it is never opened whole. See span.ts. */
  readonly largeSize: number;
}

/**
 * A body as it was sent, as edits see it: a JSON value whose keys and values are tokens. The root is token 0. Tokens
 * rise in document order, in steps of TOKEN_SIZE, and a key is one step before its value. Offsets are those in the
 * JSON text, or for a form those that it would have as JSON.
 */
export interface TokenSource {
  readonly options: SourceOptions;
  /** In a form, every value is a string. */
  readonly isForm: boolean;
  editing: Editing;

  start(token: Token): number;
  /** The offset after a value. */
  end(token: Token): number;
  /** The offset after a key. */
  keyEnd(key: Token): number;

  kind(token: Token): Kind;
  isContainer(token: Token): boolean;
  /** `token` may be a key too. */
  isScalar(token: Token): boolean;
  isObject(token: Token): boolean;
  isLarge(token: Token): boolean;

  /** The token after the start of an object or a list: its first key or item, if it has one. */
  first(container: Token): Token;
  /** The token after this value and all its descendants. */
  after(token: Token): Token;
  /** The values of the members of an object or a list. */
  members(container: Token): Token[];
  /** The number of members of an object or a list. */
  size(container: Token): number;
  /** The member of an object or a list that `key` names. Of duplicate keys the last wins. */
  child(token: Token, key: Key): Token | undefined;

  hash(key: Token): number;
  /**
   * The first key from the token `from` on whose hash has its bit in the Bloom filter `hashes`. If there is none
   * before the offset `end`, the first token after that.
   */
  nextKey(from: Token, end: number, hashes: number): Token;
  /** Whether `token`, which may be any token, is a key with this hash. */
  isKeyWithHash(token: Token, hash: number): boolean;
  isKey(token: Token, key: Key): boolean;
  /**
   * The last position of `key` among the keys of an opened object, or -1. Each source has this loop, because a call
   * of `isKey` for each key slows JSON once a process has seen both kinds of source.
   */
  lastIndexOf(keys: readonly (Token | Key)[], key: Key): number;

  /** A scalar's JSON text. */
  text(token: Token): string;
  /** The value of a string or a key. */
  string(token: Token): string;
  equals(token: Token, literal: Literal): boolean;

  /** Adds a list of strings, which come in batches, after the last token. Returns the list's token. */
  addList(batches: Iterable<readonly string[]>): Work<Token>;
  /** Frees the memory of a source that nothing will read again. */
  release(): void;
}

/** A shorter string is part of the estimate for the member that holds it. */
export const MAX_UNCOUNTED_TEXT = 64;
const TEXT_COPIES = 3;

/** Counts a string of this length as working memory, with the copies that an edit makes of it. */
export function countText({ options }: TokenSource, length: number): void {
  options.meter.addObjects(length * TEXT_COPIES);
}
