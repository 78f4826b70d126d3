import { LRUCache } from 'lru-cache';
import type { Place } from '../config/place.js';
import { PatternTable } from '../http/pattern-table.js';
import { type Change, ChangeCompiler, type ChangesInput, type CompiledChange } from './change.js';
import { Endpoint } from './endpoint.js';
import type { Location, Resource } from './resource.js';
import type { Site } from './site.js';

export type { Change, ChangesInput } from './change.js';
export type { Endpoint } from './endpoint.js';
export type { Plan } from './plan.js';
export type { BodyProgram } from './program.js';

const MOST_ENDPOINTS = 4096;

interface Occurrence {
  readonly resource: Resource;
  readonly location: Location;
}

/** All changes of a config, looked up by endpoint. */
export class ChangeSet {
  /** Oldest first, and flag changes last. Within a version, in the config's order. */
  readonly changes: readonly Change[];
  readonly #compiled: readonly CompiledChange[];
  readonly #newest: number;
  readonly #routed = new PatternTable<Occurrence>();
  readonly #everywhere: Occurrence[] = [];
  readonly #endpoints = new LRUCache<number | string, Endpoint>({ max: MOST_ENDPOINTS });

  constructor(compiled: readonly CompiledChange[], newest: number) {
    this.#compiled = compiled.toSorted((a, b) => a.rank - b.rank);
    this.#newest = newest;
    this.changes = this.#compiled.map(({ change }) => change);
    for (const resource of new Set(compiled.map((each) => each.resource))) {
      for (const location of resource.locations) {
        if (location.route) this.#routed.add(location.route, { resource, location });
        else this.#everywhere.push({ resource, location });
      }
    }
  }

  /** `segments` are folded, as in `Target.segments`. */
  endpoint(method: string, segments: readonly string[]): Endpoint {
    const matches = this.#routed.match(method, segments);
    const isPatch = method === 'PATCH';
    let key: number | string = ((matches[0]?.index ?? -1) + 1) * 2 + Number(isPatch);
    for (let at = 1; at < matches.length; at++) key = `${key},${matches[at]?.index}`;
    let endpoint = this.#endpoints.get(key);
    if (!endpoint) {
      endpoint = this.#compile([...matches.map(({ value }) => value), ...this.#everywhere], isPatch);
      this.#endpoints.set(key, endpoint);
    }
    return endpoint;
  }

  #compile(occurrences: readonly Occurrence[], isPatch: boolean): Endpoint {
    const bodies = { request: new Map<Resource, Site[]>(), response: new Map<Resource, Site[]>(), isPatch };
    for (const { resource, location } of occurrences) {
      const layout = bodies[location.direction];
      layout.set(resource, [...(layout.get(resource) ?? []), location.site]);
    }
    return new Endpoint(this.#compiled, bodies, this.#newest);
  }
}

/** Reports every error through `root` and carries on. */
export function compileChanges(input: ChangesInput, root: Place): ChangeSet {
  const compiler = new ChangeCompiler(input, root);
  const compiled = input.changes.flatMap(
    (config, index) => compiler.compile(config, root.at('changes', index)) ?? [],
  );
  return new ChangeSet(compiled, input.versions.length - 1);
}
