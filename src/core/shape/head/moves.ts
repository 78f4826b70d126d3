import { allowsMethod, covers, matchesPath, overlaps, type Pattern } from '../../../http/pattern.js';
import { PatternTable } from '../../../http/pattern-table.js';
import { Rewrite } from '../../../http/rewrite.js';
import { parseTarget, requireTarget, type Target } from '../../../http/target.js';
import type { CompiledChange } from '../change.js';

/** Where a request goes. */
export interface Address {
  readonly method: string;
  readonly target: Target;
}

/** A request's address after one move. */
export interface MovedAddress extends Address {
  readonly compiled: CompiledChange;
}

/** Whether a change lies between the caller's version and the upstream's. */
export type ChangeFilter = (compiled: CompiledChange) => boolean;

interface Move {
  readonly compiled: CompiledChange;
  /** The position of its change among all changes. */
  readonly position: number;
  readonly forward: Rewrite;
  readonly back: Rewrite;
  /** The position of the first later change that gives the old address to another endpoint. */
  readonly reusedAt: number | undefined;
}

export const NOT_MOVED: readonly MovedAddress[] = [];

/** All `moved` operations, in order. */
export class Moves {
  readonly #all: Move[] = [];
  readonly #byOld = new PatternTable<Move>();
  readonly #newestFirstByNew = new PatternTable<Move>();

  /** `changes` must be sorted oldest first. */
  constructor(changes: readonly CompiledChange[]) {
    for (const [position, compiled] of changes.entries()) {
      for (const forward of compiled.moves) {
        const reusedAt = changes.findIndex((other, at) => at > position && takesAddress(other, forward.from));
        const back = new Rewrite(forward.to, forward.from);
        this.#all.push({ compiled, position, forward, back, reusedAt: reusedAt < 0 ? undefined : reusedAt });
      }
    }
    for (const move of this.#all) this.#byOld.add(move.forward.from, move);
    for (const move of this.#all.toReversed()) this.#newestFirstByNew.add(move.forward.to, move);
  }

  get isEmpty(): boolean {
    return this.#all.length === 0;
  }

  isOldAddress({ method, target }: Address): boolean {
    return !this.isEmpty && this.#byOld.match(method, target.segments).length > 0;
  }

  /** The addresses that a request passes through on its way to the newest. */
  follow(sent: Address, applies: ChangeFilter): readonly MovedAddress[] {
    return this.isEmpty ? NOT_MOVED : walk(this.#byOld, 'forward', sent, applies);
  }

  /** The addresses that a link from the upstream passes through on its way to the caller's version. */
  followBack(link: Address, applies: ChangeFilter): readonly MovedAddress[] {
    return this.isEmpty ? NOT_MOVED : walk(this.#newestFirstByNew, 'back', link, applies);
  }

  /**
   * Translates `pattern`, as written in the change at `position`, to the newest addresses. This lets a change
   * name its endpoint by an old address or by a new one.
   */
  newestPatterns(pattern: Pattern, position: number): Pattern[] {
    let patterns = [pattern];
    for (const { forward, reusedAt } of this.#all) {
      if (reusedAt !== undefined && position >= reusedAt) continue;
      patterns = patterns.flatMap((each) => {
        if (!overlaps(each, forward.from) || covers(each, forward.to)) return each;
        const isVacated = reusedAt !== undefined && covers(forward.from, each);
        return isVacated ? forward.image(each) : [each, forward.image(each)];
      });
    }
    return patterns;
  }
}

function takesAddress({ moves, availability, resource }: CompiledChange, address: Pattern): boolean {
  const added = availability === 'added' ? resource.locations.flatMap(({ route }) => route ?? []) : [];
  return [...added, ...moves.map(({ to }) => to)].some((pattern) => overlaps(pattern, address));
}

/** Whether the change leaves out the old address of this move. */
function isExcepted(
  { compiled, back }: Move,
  way: 'forward' | 'back',
  method: string,
  target: Target,
): boolean {
  if (compiled.unmoved.length === 0) return false;
  const old = way === 'forward' ? target : parseTarget(back.apply(target.path));
  return compiled.unmoved.some(
    (pattern) => old && allowsMethod(pattern, method) && matchesPath(pattern, old.segments),
  );
}

function walk(
  table: PatternTable<Move>,
  way: 'forward' | 'back',
  start: Address,
  applies: ChangeFilter,
): MovedAddress[] {
  // A move that leaves a dot segment refuses a request, but must not fail a response.
  const parse = way === 'forward' ? requireTarget : parseTarget;
  const addresses: MovedAddress[] = [];
  for (let passed = -1; ; ) {
    const { method, target } = addresses.at(-1) ?? start;
    const next = table
      .match(method, target.segments)
      .find(
        ({ index, value }) =>
          index > passed && applies(value.compiled) && !isExcepted(value, way, method, target),
      );
    if (!next) return addresses;
    passed = next.index;
    const rewrite = next.value[way];
    const moved = parse(rewrite.apply(target.path) + target.url.slice(target.path.length));
    if (!moved) return addresses;
    const newMethod = allowsMethod(rewrite.to, method) ? method : (rewrite.to.method as string);
    addresses.push({
      compiled: next.value.compiled,
      method: newMethod,
      target: { ...moved, authority: target.authority },
    });
  }
}
