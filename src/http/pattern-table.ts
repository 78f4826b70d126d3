import { allowsMethod, type Pattern } from './pattern.js';

export interface PatternEntry<T> {
  /** The order in which entries were added. */
  readonly index: number;
  readonly pattern: Pattern;
  readonly value: T;
}

/** One empty list for all branches, so that a look-up in a large table touches less memory. */
const NONE: readonly never[] = [];

class Branch<T> {
  literals: Map<string, Branch<T>> | undefined;
  parameter: Branch<T> | undefined;
  ending: readonly PatternEntry<T>[] = NONE;
  open: readonly PatternEntry<T>[] = NONE;
}

/** Patterns in a trie, so that a look-up costs the length of the path and not the number of patterns. */
export class PatternTable<T> {
  readonly #root = new Branch<T>();
  #size = 0;

  add(pattern: Pattern, value: T): void {
    let branch = this.#root;
    for (const { literal } of pattern.parts) {
      const next =
        (literal === undefined ? branch.parameter : branch.literals?.get(literal)) ?? new Branch<T>();
      if (literal === undefined) branch.parameter = next;
      else branch.literals = (branch.literals ?? new Map()).set(literal, next);
      branch = next;
    }
    const list = pattern.open ? 'open' : 'ending';
    branch[list] = branch[list].concat({ index: this.#size++, pattern, value });
  }

  /** Every entry that matches, in the order added. `segments` are folded, as in `Target.segments`. */
  match(method: string, segments: readonly string[]): PatternEntry<T>[] {
    const found: PatternEntry<T>[] = [];
    collect(this.#root, method, segments, 0, found);
    return found.length > 1 ? found.sort((a, b) => a.index - b.index) : found;
  }
}

function collect<T>(
  branch: Branch<T>,
  method: string,
  segments: readonly string[],
  depth: number,
  found: PatternEntry<T>[],
): void {
  for (const entry of branch.open) if (allowsMethod(entry.pattern, method)) found.push(entry);
  if (depth === segments.length) {
    for (const entry of branch.ending) if (allowsMethod(entry.pattern, method)) found.push(entry);
    return;
  }
  const literal = branch.literals?.get(segments[depth] as string);
  if (literal) collect(literal, method, segments, depth + 1, found);
  if (branch.parameter) collect(branch.parameter, method, segments, depth + 1, found);
}
