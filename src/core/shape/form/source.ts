import { viewOf } from '../json/bytes.js';
import { Editing } from '../json/editing.js';
import { HASH_MASK, type Key } from '../json/key.js';
import type { Literal } from '../json/literal.js';
import { JsonSource } from '../json/source.js';
import { TAPE, type Token } from '../json/tape.js';
import {
  countText,
  type Kind,
  MAX_UNCOUNTED_TEXT,
  type SourceOptions,
  type TokenSource,
} from '../json/token-source.js';
import type { Work } from '../json/work.js';
import { decode } from './encoding.js';
import { type Field, type Fields, SLOT } from './fields.js';
import { END } from './names.js';
import { keyEnd, pairEnd } from './pairs.js';

const { TOKEN_SIZE } = TAPE;
const { NAME, LINK } = SLOT;

/** Each field has a token for its key and one for its value. The key token of a list item stays unused. */
const FIELD_SIZE = 2 * TOKEN_SIZE;

/** The field that a key or a value of the form belongs to. */
export function fieldOf(token: Token): Field {
  return ((token + TOKEN_SIZE) / FIELD_SIZE) | 0;
}

function isKeyToken(token: Token): boolean {
  return token % FIELD_SIZE !== 0;
}

/**
 * Shows the fields of a form, which must be in document order, as JSON whose values are all strings. No such text is
 * made: with its tape, it would take up to eight times the memory of the form.
 */
export class FormSource implements TokenSource {
  readonly isForm = true;
  editing: Editing;
  /** The length of the form as JSON. */
  readonly #length: number;
  /** The lists that edits have added. Their tokens, from `#firstAdded` on, and their offsets follow those of the form. */
  #added: JsonSource | undefined = undefined;
  readonly #firstAdded: Token;
  /** The string that was decoded last. An edit may compare one with many literals. */
  #lastToken: Token = -1;
  #lastString = '';

  constructor(
    readonly fields: Fields,
    readonly options: SourceOptions,
  ) {
    this.#length = fields.get(fields.size, LINK);
    this.#firstAdded = fields.size * FIELD_SIZE;
    this.editing = new Editing(this.#length);
  }

  /** The field of a value. Undefined for one that an edit has added. */
  fieldAt(token: Token): Field | undefined {
    return token < this.#firstAdded ? fieldOf(token) : undefined;
  }

  start(token: Token): number {
    const added = this.#addedAt(token);
    if (added) return this.#length + added.start(token - this.#firstAdded);
    const field = fieldOf(token);
    if (isKeyToken(token) || !this.fields.hasKey(field)) return this.fields.get(field, LINK);
    return this.keyEnd(token - TOKEN_SIZE) + ':'.length;
  }

  end(token: Token): number {
    const added = this.#addedAt(token);
    if (added) return this.#length + added.end(token - this.#firstAdded);
    return this.fields.get(this.fields.after(fieldOf(token)), LINK) - ','.length;
  }

  keyEnd(key: Token): number {
    return this.start(key) + this.fields.name(fieldOf(key)).jsonLength();
  }

  kind(token: Token): Kind {
    const added = this.#addedAt(token);
    if (added) return added.kind(token - this.#firstAdded);
    const field = fieldOf(token);
    return this.fields.isList(field) ? 'array' : this.fields.isGroup(field) ? 'object' : 'string';
  }

  isContainer(token: Token): boolean {
    return this.kind(token) !== 'string';
  }

  isScalar(token: Token): boolean {
    return (token >= this.#firstAdded || !isKeyToken(token)) && !this.isContainer(token);
  }

  isObject(token: Token): boolean {
    return this.kind(token) === 'object';
  }

  isLarge(token: Token): boolean {
    const limit = this.end(token) - this.options.largeSize;
    // The start of a value takes reading its key, and most values are small even with their key.
    return this.start(token - TOKEN_SIZE) < limit && this.start(token) < limit;
  }

  first(container: Token): Token {
    return container >= this.#firstAdded
      ? container + TOKEN_SIZE
      : this.#firstTokenOf(fieldOf(container) + 1);
  }

  after(token: Token): Token {
    const added = this.#addedAt(token);
    if (added) return this.#firstAdded + added.after(token - this.#firstAdded);
    return this.#firstTokenOf(this.fields.after(fieldOf(token)));
  }

  members(container: Token): Token[] {
    const keySize = this.isObject(container) ? TOKEN_SIZE : 0;
    const members = new Array<Token>(this.size(container));
    for (let index = 0, at = this.first(container); index < members.length; at = this.after(at + keySize))
      members[index++] = at + keySize;
    return members;
  }

  size(container: Token): number {
    const added = this.#addedAt(container);
    if (added) return added.size(container - this.#firstAdded);
    const { fields } = this;
    const group = fieldOf(container);
    let size = 0;
    for (let member = group + 1; member < fields.after(group); member = fields.after(member)) size++;
    return size;
  }

  child(token: Token, key: Key): Token | undefined {
    const kind = this.kind(token);
    if (kind === 'string') return undefined;
    const end = this.after(token);
    let at = this.first(token);
    if (kind === 'array') {
      for (let index = 0; index < key.index && at < end; index++) at = this.after(at);
      return key.index >= 0 && at < end ? at : undefined;
    }
    let found: Token | undefined;
    for (; at < end; at = this.after(at + TOKEN_SIZE)) if (this.isKey(at, key)) found = at + TOKEN_SIZE;
    return found;
  }

  hash(key: Token): number {
    return this.fields.name(fieldOf(key)).hash(0) & HASH_MASK;
  }

  nextKey(from: Token, end: number, hashes: number): Token {
    let token = from;
    // A value is inside `end` if its key is, which is quicker to tell.
    for (
      ;
      this.start(token < this.#firstAdded ? fieldOf(token) * FIELD_SIZE - TOKEN_SIZE : token) < end;
      token += TOKEN_SIZE
    )
      if (this.#isUsedKey(token) && (hashes & (1 << this.hash(token))) !== 0) break;
    return token;
  }

  isKeyWithHash(token: Token, hash: number): boolean {
    return this.#isUsedKey(token) && this.hash(token) === hash;
  }

  isKey(token: Token, { text }: Key): boolean {
    const name = this.fields.name(fieldOf(token));
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code >= 0x80) return name.next() >= 0x80 && this.string(token) === text;
      if (name.next() !== code) return false;
    }
    return name.next() === END;
  }

  lastIndexOf(keys: readonly (Token | Key)[], key: Key): number {
    return keys.findLastIndex((own) => (typeof own === 'number' ? this.isKey(own, key) : own.equals(key)));
  }

  text(token: Token): string {
    return JSON.stringify(this.string(token));
  }

  string(token: Token): string {
    const added = this.#addedAt(token);
    if (added) return added.string(token - this.#firstAdded);
    if (token !== this.#lastToken) this.#lastString = this.#decode(token);
    this.#lastToken = token;
    if (this.#lastString.length > MAX_UNCOUNTED_TEXT) countText(this, this.#lastString.length);
    return this.#lastString;
  }

  equals(token: Token, literal: Literal): boolean {
    if (this.isContainer(token)) return false;
    if (literal.kind !== 'number') {
      // Only a number has several spellings, so the length spares decoding most values.
      const length =
        literal.kind === 'null' ? 2 : literal.encoded.length + (literal.kind === 'boolean' ? 2 : 0);
      if (this.end(token) - this.start(token) !== length) return false;
    }
    return literal.matchesFormText(this.string(token));
  }

  *addList(batches: Iterable<readonly string[]>): Work<Token> {
    const bytes = Buffer.alloc(0);
    this.#added ??= new JsonSource(
      { bytes, view: viewOf(bytes), tape: new Int32Array(TOKEN_SIZE) },
      this.options,
    );
    return this.#firstAdded + (yield* this.#added.addList(batches));
  }

  release(): void {
    this.options.meter.addBuffer(-this.fields.byteLength);
  }

  #addedAt(token: Token): JsonSource | undefined {
    return token < this.#firstAdded ? undefined : this.#added;
  }

  /** The field after the last has a key, so that its token comes before those that are added. */
  #firstTokenOf(field: Field): Token {
    return field * FIELD_SIZE - (this.fields.hasKey(field) ? TOKEN_SIZE : 0);
  }

  #isUsedKey(token: Token): boolean {
    return token < this.#firstAdded - TOKEN_SIZE && isKeyToken(token) && this.fields.hasKey(fieldOf(token));
  }

  #decode(token: Token): string {
    const { fields } = this;
    if (isKeyToken(token)) return fields.nameText(fieldOf(token));
    const equalsSign = keyEnd(fields.form, fields.get(fieldOf(token), NAME));
    const end = pairEnd(fields.form, equalsSign);
    return end > equalsSign + 1 ? decode(fields.form, equalsSign + 1, end) : '';
  }
}
