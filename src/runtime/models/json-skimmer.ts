/** The scalars found at some paths of one JSON value, as their raw text. A container is found as `{` or `[`. */
export type Skimmed = ReadonlyMap<string, string>;

/** The paths to look for, as a tree. In a path, `*` stands for any item of a list. */
export class PathTree {
  readonly children = new Map<string, PathTree>();
  /** Set where a path ends. */
  path: string | undefined;

  static of(paths: readonly string[]): PathTree {
    const root = new PathTree();
    for (const path of paths) path.split('.').reduce((node, step) => node.#child(step), root).path = path;
    return root;
  }

  #child(step: string): PathTree {
    const child = this.children.get(step) ?? new PathTree();
    this.children.set(step, child);
    return child;
  }
}

/** Enough for any key, count or event type. The rest of a longer string is dropped as it passes. */
const MAX_KEPT_LENGTH = 64;
const NOT_A_VALUE = new Set(['', 'null', 'false']);
const STRING_STOP = /["\\]/g;

/**
 * Picks a few values out of JSON as it streams by, in constant memory. A model's answer may run to megabytes,
 * which a parser would have to hold. It does not validate. Null, false and empty strings count as absent.
 */
export class JsonSkimmer {
  readonly found = new Map<string, string>();
  /** Whether an object or a list has been read to its end. */
  isComplete = false;
  /** The open containers that lead to a wanted path. */
  readonly #open: { node: PathTree; isList: boolean }[] = [];
  /** How many containers are open below those. */
  #skippedDepth = 0;
  /** Where the next value is in the tree. Undefined if it is not wanted. */
  #next: PathTree | undefined;
  #expectsKey = false;
  #state: 'between' | 'string' | 'escape' = 'between';
  #token = '';

  constructor(paths: PathTree) {
    this.#next = paths;
  }

  write(text: string): void {
    for (let at = 0; at < text.length; at++) {
      if (this.#state === 'string') at = this.#readString(text, at);
      else if (this.#state === 'escape') this.#state = 'string';
      else this.#readBetween(text[at] as string);
    }
  }

  /** Reads up to a quote, a backslash or the end of `text`, and returns that position. */
  #readString(text: string, from: number): number {
    STRING_STOP.lastIndex = from;
    const stop = STRING_STOP.test(text) ? STRING_STOP.lastIndex - 1 : text.length;
    this.#keep(text.slice(from, Math.min(stop, from + MAX_KEPT_LENGTH)));
    if (text[stop] === '\\') {
      this.#keep('\\');
      this.#state = 'escape';
    } else if (text[stop] === '"') {
      this.#state = 'between';
      this.#endString();
    }
    return stop;
  }

  #readBetween(character: string): void {
    if (character === '"') this.#state = 'string';
    else if (character === '{' || character === '[') this.#enter(character);
    else if (character === '}' || character === ']') this.#leave();
    else if (character === ',') this.#beginMember();
    else if (character > ' ' && character !== ':') this.#keep(character);
  }

  #keep(text: string): void {
    if (this.#skippedDepth === 0 && this.#token.length < MAX_KEPT_LENGTH) this.#token += text;
  }

  #endString(): void {
    if (this.#expectsKey) this.#next = this.#open.at(-1)?.node.children.get(this.#token);
    else if (this.#token !== '') this.#record(this.#token);
    this.#expectsKey = false;
    this.#token = '';
  }

  /** A number, a boolean or null has no closing mark: it ends where its member does. */
  #endLiteral(): void {
    if (!NOT_A_VALUE.has(this.#token)) this.#record(this.#token);
    this.#token = '';
  }

  #record(value: string): void {
    if (this.#next?.path !== undefined) this.found.set(this.#next.path, value);
  }

  #enter(bracket: string): void {
    const node = this.#next;
    this.#record(bracket);
    this.#token = '';
    if (!node) {
      this.#skippedDepth++;
      return;
    }
    this.#open.push({ node, isList: bracket === '[' });
    this.#beginMember();
  }

  #beginMember(): void {
    const container = this.#open.at(-1);
    if (this.#skippedDepth > 0 || !container) return;
    this.#endLiteral();
    this.#expectsKey = !container.isList;
    this.#next = container.isList ? container.node.children.get('*') : undefined;
  }

  #leave(): void {
    if (this.#skippedDepth > 0) {
      this.#skippedDepth--;
      return;
    }
    this.#endLiteral();
    this.#next = undefined;
    this.#expectsKey = false;
    if (this.#open.pop() && this.#open.length === 0) this.isComplete = true;
  }
}
