import { allowsMethod, fitsPart, type Pattern, type PatternPart } from './pattern.js';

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
  /** One branch for each suffix that a parameter has here. Most have none. */
  parameters: readonly { part: PatternPart; branch: Branch<T> }[] = NONE;
  ending: readonly PatternEntry<T>[] = NONE;
  open: readonly PatternEntry<T>[] = NONE;

  /** The branch for `part`, which is added if it is new. */
  grow(part: PatternPart): Branch<T> {
    const { literal, foldedSuffix } = part;
    const existing =
      literal === undefined
        ? this.parameters.find((each) => each.part.foldedSuffix === foldedSuffix)?.branch
        : this.literals?.get(literal);
    if (existing) return existing;
    const branch = new Branch<T>();
    if (literal === undefined) this.parameters = this.parameters.concat({ part, branch });
    else this.literals = (this.literals ?? new Map()).set(literal, branch);
    return branch;
  }
}

/** Patterns in a trie, so that a look-up costs the length of the path and not the number of patterns. */
export class PatternTable<T> {
  readonly #root = new Branch<T>();
  #size = 0;

  add(pattern: Pattern, value: T): void {
    let branch = this.#root;
    for (const part of pattern.parts) branch = branch.grow(part);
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
  const segment = segments[depth] as string;
  const literal = branch.literals?.get(segment);
  if (literal) collect(literal, method, segments, depth + 1, found);
  for (const parameter of branch.parameters)
    if (fitsPart(parameter.part, segment)) collect(parameter.branch, method, segments, depth + 1, found);
}
