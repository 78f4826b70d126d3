import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { Refusal } from '../../http/refusal.js';
import type { CompiledChange } from './change.js';
import { type Bodies, Plan } from './plan.js';

/** Options for a cache of up to `entries`. With `max`, lru-cache would allocate room for all of them at once. */
export function growingTo(entries: number): { maxSize: number; sizeCalculation: () => number } {
  return { maxSize: entries, sizeCalculation: () => 1 };
}

const PLAN_CACHE = growingTo(512);

/** The changes for one group of requests: those that match the same patterns of resources and changes. */
export class Endpoint {
  /** The flags that gate changes which can apply here. */
  readonly flags: readonly string[];
  readonly #all: readonly CompiledChange[];
  readonly #applicable: readonly CompiledChange[];
  /** The changes that add or remove the endpoint. */
  readonly #availabilityChanges: readonly CompiledChange[];
  readonly #bodies: Bodies;
  readonly #newest: number;
  /** Cached plans. False means that no change applies. An error is kept, as it may have taken long to come to. */
  readonly #plans = new LRUCache<number | string, Plan | false | Error>(PLAN_CACHE);

  /** `changes` are all of the config's, oldest first. */
  constructor(
    changes: readonly CompiledChange[],
    isExcepted: (compiled: CompiledChange) => boolean,
    bodies: Bodies,
    newest: number,
  ) {
    this.#all = changes;
    this.#applicable = changes.filter(
      (each) =>
        (bodies.request.has(each.resource) || bodies.response.has(each.resource)) && !isExcepted(each),
    );
    this.#availabilityChanges = this.#applicable.filter(({ availability }) => availability);
    this.#bodies = bodies;
    this.#newest = newest;
    this.flags = [...new Set(this.#applicable.flatMap(({ change }) => change.flag ?? []))];
  }

  get hasChanges(): boolean {
    return this.#applicable.length > 0;
  }

  /** The refusal for a caller in whose version the endpoint does not exist. */
  refusalFor(caller: number, flagsOff: readonly string[]): Refusal | undefined {
    const [first] = this.#availabilityChanges;
    if (!first) return undefined;
    const last = this.#availabilityChanges.findLast(({ rank, change: { flag } }) =>
      flag === undefined ? rank <= caller : !flagsOff.includes(flag),
    );
    if (last ? last.availability === 'added' : first.availability === 'removed') return undefined;
    const { availability, change } = last ?? first;
    const detail =
      change.since === undefined
        ? 'is not available to this caller'
        : `was ${availability} in version ${change.since}`;
    return new Refusal('endpoint-unavailable', `This endpoint ${detail}.`);
  }

  /**
   * The plan between two version indexes, both -1 if there are no versions. Undefined when nothing applies.
   */
  plan(caller: number, upstream: number, flagsOff: readonly string[]): Plan | undefined {
    if (this.#applicable.length === 0 || (caller === upstream && flagsOff.length === 0)) return undefined;
    const span = caller * (this.#newest + 2) + upstream;
    const key = flagsOff.length === 0 ? span : `${span}\n${flagsOff.join('\n')}`;
    let plan = this.#plans.get(key);
    if (plan === undefined) {
      plan = this.#compile(caller, upstream, flagsOff);
      this.#plans.set(key, plan);
    }
    if (plan instanceof Error) throw plan;
    return plan || undefined;
  }

  #compile(caller: number, upstream: number, flagsOff: readonly string[]): Plan | false | Error {
    const isNewest = upstream === this.#newest;
    const isCrossed = ({ rank }: CompiledChange): boolean => rank > caller && rank <= upstream;
    const flagged = this.#applicable.filter(
      ({ change: { flag } }) => isNewest && flag !== undefined && flagsOff.includes(flag),
    );
    const applied = [...this.#applicable.filter(isCrossed), ...flagged];
    const later = isNewest ? [] : this.#applicable.filter(({ rank }) => rank > upstream);
    // The tag covers every endpoint's changes, so that the ETag from a GET is also valid for the PUT that
    // sends it back.
    const tag = digest([...this.#all.filter(isCrossed), ...flagged]);
    try {
      const plan = new Plan({ applied, later }, this.#bodies, tag);
      return (plan.changes.length > 0 || plan.head !== undefined) && plan;
    } catch (error) {
      return error as Error;
    }
  }
}

function digest(changes: readonly CompiledChange[]): string {
  const hash = createHash('sha256');
  for (const { content } of changes) hash.update(content);
  return hash.digest('hex').slice(0, 8);
}
