import { createHash } from 'node:crypto';
import { Refusal } from '../../http/refusal.js';
import type { CompiledChange } from './change.js';
import { type Bodies, Plan } from './plan.js';
import type { CachedPlan, PlanCache } from './plan-cache.js';

let endpointCount = 0;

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
  readonly #plans: PlanCache;
  /** Tells this endpoint's plans from those of the others in the cache. */
  readonly #id = endpointCount++;

  /** `changes` are all of the config's, oldest first. All its endpoints share `plans`. */
  constructor(
    changes: readonly CompiledChange[],
    isExcepted: (compiled: CompiledChange) => boolean,
    bodies: Bodies,
    newest: number,
    plans: PlanCache,
  ) {
    this.#all = changes;
    this.#applicable = changes.filter(
      (each) =>
        (bodies.request.has(each.resource) || bodies.response.has(each.resource)) && !isExcepted(each),
    );
    this.#availabilityChanges = this.#applicable.filter(({ availability }) => availability);
    this.#bodies = bodies;
    this.#newest = newest;
    this.#plans = plans;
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
    const indexes = this.#newest + 2;
    const number = (this.#id * indexes + caller + 1) * indexes + upstream + 1;
    const key = flagsOff.length === 0 ? number : `${number}\n${flagsOff.join('\n')}`;
    let plan = this.#plans.get(key);
    if (plan === undefined) {
      plan = this.#compile(caller, upstream, flagsOff);
      this.#plans.set(key, plan);
    }
    if (plan instanceof Error) throw plan;
    return plan || undefined;
  }

  #compile(caller: number, upstream: number, flagsOff: readonly string[]): CachedPlan {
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
