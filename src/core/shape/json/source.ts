import { type EncodedJson, viewOf } from './bytes.js';
import { JsonError } from './error.js';
import type { Key } from './key.js';
import { canonicalNumber, type Literal } from './literal.js';
import { scan, TOKEN_SIZE } from './scan.js';

/** A key or a value as it stands in the source, by its position on the tape. */
export type Token = number;

export type Kind = Literal['kind'] | 'object' | 'array';

const KINDS: readonly Kind[] = Array.from({ length: 128 }, (_, byte): Kind => {
  const kinds = {
    '{': 'object',
    '[': 'array',
    '"': 'string',
    t: 'boolean',
    f: 'boolean',
    n: 'null',
  } as const;
  return kinds[String.fromCharCode(byte) as keyof typeof kinds] ?? 'number';
});

const COPY_FACTOR = 16;
const COPY_ALLOWANCE = 2 ** 20;

/** The bytes of a JSON text and their tape. It answers questions about tokens without decoding them. */
export class JsonSource {
  readonly tape: Int32Array;
  readonly view: DataView;
  #copied = 0;

  constructor(
    readonly bytes: Buffer,
    maxDepth: number,
    /** Whether this JSON was made from a form, where every value is a string. */
    readonly isForm: boolean = false,
  ) {
    this.tape = scan(bytes, maxDepth);
    this.view = viewOf(bytes);
  }

  start(token: Token): number {
    return this.tape[token] as number;
  }

  end(token: Token): number {
    return this.tape[token + 1] as number;
  }

  kind(token: Token): Kind {
    return KINDS[this.bytes[this.start(token)] as number] as Kind;
  }

  isContainer(token: Token): boolean {
    return (this.tape[token + 2] as number) < 0;
  }

  /** The token after this one and all its descendants. */
  after(token: Token): Token {
    const info = this.tape[token + 2] as number;
    return info < 0 ? -info : token + TOKEN_SIZE;
  }

  /** The number of members of an object or a list. */
  size(container: Token): number {
    const keySize = this.kind(container) === 'object' ? TOKEN_SIZE : 0;
    const end = this.after(container);
    let size = 0;
    for (let at = container + TOKEN_SIZE; at < end; at = this.after(at + keySize)) size++;
    return size;
  }

  hash(key: Token): number {
    return (this.tape[key + 2] as number) >> 1;
  }

  /** The token's JSON text, exactly as it was sent. */
  text(token: Token): string {
    return this.bytes.toString('utf8', this.start(token), this.end(token));
  }

  /** The value of a string or a key. */
  string(token: Token): string {
    if (((this.tape[token + 2] as number) & 1) === 1) return JSON.parse(this.text(token));
    return this.bytes.toString('utf8', this.start(token) + 1, this.end(token) - 1);
  }

  isKey(token: Token, key: Key): boolean {
    if (this.hash(token) !== key.hash) return false;
    return this.#hasText(token, key.encoded) || this.#isEscapedFormOf(token, key.text);
  }

  equals(token: Token, literal: Literal): boolean {
    if (this.#hasText(token, literal.encoded)) return true;
    const kind = this.kind(token);
    if (kind !== literal.kind)
      return this.isForm && kind === 'string' && literal.matchesFormText(this.string(token));
    if (kind === 'number') return canonicalNumber(this.text(token)) === literal.canonical;
    return kind === 'string' && this.#isEscapedFormOf(token, literal.canonical);
  }

  /** The member of an object or a list that `key` names. Of duplicate keys the last wins. */
  child(token: Token, key: Key): Token | undefined {
    const kind = this.kind(token);
    const end = this.after(token);
    let found: Token | undefined;
    for (let at = token + TOKEN_SIZE, index = 0; at < end; index++) {
      const value = kind === 'object' ? at + TOKEN_SIZE : at;
      if (kind === 'object' ? this.isKey(at, key) : index === key.index) found = value;
      at = this.after(value);
    }
    return found;
  }

  /** Counts copied bytes against a bound, because copies of copies can double a body at each level. */
  countCopy(size: number): void {
    this.#copied += size;
    if (this.#copied > this.bytes.length * COPY_FACTOR + COPY_ALLOWANCE) {
      throw new JsonError('depth', `copied fields would make the body over ${COPY_FACTOR} times as large`);
    }
  }

  #hasText(token: Token, encoded: EncodedJson): boolean {
    return encoded.isAt(this.view, this.start(token), this.end(token));
  }

  #isEscapedFormOf(token: Token, text: string): boolean {
    return ((this.tape[token + 2] as number) & 1) === 1 && JSON.parse(this.text(token)) === text;
  }
}
