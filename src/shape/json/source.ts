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
export class Source {
  readonly tape: Int32Array;
  #copied = 0;

  constructor(
    readonly bytes: Buffer,
    maxDepth: number,
  ) {
    this.tape = scan(bytes, maxDepth);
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
    return ((this.bytes[this.start(token)] as number) | 0x20) === 0x7b;
  }

  /** The token that follows this one and all inside it. */
  after(token: Token): Token {
    return this.isContainer(token) ? (this.tape[token + 2] as number) : token + TOKEN_SIZE;
  }

  hash(key: Token): number {
    return (this.tape[key + 2] as number) >> 1;
  }

  /** The exact text. */
  text(token: Token): string {
    return this.bytes.toString('utf8', this.start(token), this.end(token));
  }

  isKey(token: Token, key: Key): boolean {
    if (this.hash(token) !== key.hash) return false;
    return this.#isSpelled(token, key.bytes) || this.#isEscapedFormOf(token, key.text);
  }

  equals(token: Token, literal: Literal): boolean {
    if (this.#isSpelled(token, literal.bytes)) return true;
    const kind = this.kind(token);
    if (kind !== literal.kind) return false;
    if (kind === 'number') return canonicalNumber(this.text(token)) === literal.canonical;
    return kind === 'string' && this.#isEscapedFormOf(token, literal.canonical);
  }

  /** What `key` names in an object or a list. Of duplicate keys the last wins. */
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

  /** Copies inside copies double a body at each level, so their total has a bound. */
  countCopy(size: number): void {
    this.#copied += size;
    if (this.#copied > this.bytes.length * COPY_FACTOR + COPY_ALLOWANCE) {
      throw new JsonError('depth', `copied fields would make the body over ${COPY_FACTOR} times as large`);
    }
  }

  #isSpelled(token: Token, spelling: Buffer): boolean {
    const start = this.start(token);
    const length = spelling.length;
    if (this.end(token) - start !== length) return false;
    const bytes = this.bytes;
    for (let offset = 0; offset < length; offset++) {
      if (bytes[start + offset] !== spelling[offset]) return false;
    }
    return true;
  }

  #isEscapedFormOf(token: Token, text: string): boolean {
    return ((this.tape[token + 2] as number) & 1) === 1 && JSON.parse(this.text(token)) === text;
  }
}
