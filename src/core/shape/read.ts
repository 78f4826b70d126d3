import type { JsonDocument } from './json/document.js';
import { TAPE, type Token } from './json/tape.js';
import type { TokenSource } from './json/token-source.js';
import { textOf } from './json/value.js';
import { EVERY, isKeys, type Path } from './path.js';

const { TOKEN_SIZE } = TAPE;

/** How many pieces of a string are held in an array at one time. */
const PIECES_PER_CHUNK = 4096;

/**
 * A field of the body as it was sent, for metadata: a string's value, a number's or a boolean's exact
 * text, or a list of those joined by commas. A path with `*` reads as the list of all that it finds.
 */
export function readText({ source }: JsonDocument, path: Path): string | undefined {
  const [first] = tokensAt(source, 0, path);
  if (first === undefined) return undefined;
  if (isKeys(path) && source.isScalar(first)) return textOf(source, first);
  const joiner = new Joiner(',');
  for (const text of textsAt(source, path)) {
    if (text === undefined) return undefined;
    joiner.add(text);
  }
  return joiner.toString();
}

function* textsAt(source: TokenSource, path: Path): Generator<string | undefined> {
  for (const token of tokensAt(source, 0, path)) {
    if (source.kind(token) !== 'array') yield textOf(source, token);
    else for (const item of members(source, token)) yield textOf(source, item);
  }
}

function* tokensAt(source: TokenSource, from: Token, path: Path, depth = 0): Generator<Token> {
  let token: Token | undefined = from;
  for (let at = depth; at < path.length && token !== undefined; at++) {
    const segment = path[at] as Path[number];
    if (segment === EVERY) {
      for (const member of members(source, token)) yield* tokensAt(source, member, path, at + 1);
      return;
    }
    token = source.child(token, segment);
  }
  if (token !== undefined) yield token;
}

function* members(source: TokenSource, container: Token): Generator<Token> {
  const keySize = source.isObject(container) ? TOKEN_SIZE : 0;
  const end = source.after(container);
  for (let at = source.first(container); at < end; at = source.after(at + keySize)) yield at + keySize;
}

/** Joins texts with a separator, without an array of them all. */
class Joiner {
  readonly #chunks: string[] = [];
  #pieces: string[] = [];

  constructor(private readonly separator: string) {}

  add(text: string): void {
    if (this.#pieces.length === PIECES_PER_CHUNK) {
      this.#chunks.push(this.#pieces.join(this.separator));
      this.#pieces = [];
    }
    this.#pieces.push(text);
  }

  toString(): string {
    return [...this.#chunks, this.#pieces.join(this.separator)].join(this.separator);
  }
}
