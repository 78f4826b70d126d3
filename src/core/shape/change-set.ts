import { LRUCache } from 'lru-cache';
import type { Place } from '../../config/place.js';
import { overlaps, type Pattern } from '../../http/pattern.js';
import { PatternTable } from '../../http/pattern-table.js';
import { type Change, ChangeCompiler, type ChangesInput, type CompiledChange } from './change.js';
import { Endpoint } from './endpoint.js';
import { type MovedAddress, Moves, NOT_MOVED } from './head/moves.js';
import { EVERY, type Path } from './path.js';
import { createPlanCache } from './plan-cache.js';
import { type DocumentedApi, impliedExceptions, type Location, type Resource } from './resource.js';
import { describeSite, type Site } from './site.js';

export type { Change, ChangesInput } from './change.js';
export type { Endpoint } from './endpoint.js';
export type { Plan } from './plan.js';
export type { BodyProgram } from './program.js';

/** With `max`, lru-cache would allocate room for all entries at once. */
const ENDPOINT_CACHE = { maxSize: 4096, sizeCalculation: () => 1 };

interface Occurrence {
  readonly resource: Resource;
  readonly location: Location;
}

/** An entry of `except`. */
interface Exception {
  readonly excepts: Location | CompiledChange;
}

/** All changes of a config, looked up by endpoint. */
export class ChangeSet {
  /** All changes, oldest first, with flag changes last. Within a version they keep the config's order. */
  readonly changes: readonly Change[];
  readonly moves: Moves;
  readonly #compiled: readonly CompiledChange[];
  readonly #newest: number;
  readonly #routed = new PatternTable<Occurrence | Exception>();
  readonly #everywhere: Occurrence[] = [];
  readonly #endpoints = new LRUCache<number | string, Endpoint>(ENDPOINT_CACHE);
  /** The same endpoints, by what their bodies hold. Those that hold the same share their plans. */
  readonly #endpointsByContent = new LRUCache<string, Endpoint>(ENDPOINT_CACHE);
  readonly #plans = createPlanCache();

  constructor(
    compiled: readonly CompiledChange[],
    readonly resources: ReadonlyMap<string, Resource>,
    newest: number,
    private readonly api: DocumentedApi | undefined,
  ) {
    this.#compiled = compiled.toSorted((a, b) => a.rank - b.rank);
    this.#newest = newest;
    this.changes = this.#compiled.map(({ change }) => change);
    this.moves = new Moves(this.#compiled);
    const named = new Set(resources.values());
    for (const [resource, position] of new Map(this.#compiled.map(({ resource }, at) => [resource, at]))) {
      // A named resource uses the newest addresses, while a change's own route uses those of its version.
      this.#add(resource, named.has(resource) ? compiled.length : position);
    }
    for (const [position, change] of this.#compiled.entries()) this.#addExceptions(change, position);
  }

  /**
   * The endpoint for a request's newest address. `segments` are case-folded, as in `Target.segments`. `moves` brought
   * the request there: a change that has moved it has already tested its `except`, on the address before.
   */
  endpoint(
    method: string,
    segments: readonly string[],
    moves: readonly MovedAddress[] = NOT_MOVED,
    isPatch: boolean = method === 'PATCH',
  ): Endpoint {
    let matches = this.#routed.match(method, segments);
    if (moves.length > 0)
      matches = matches.filter(
        ({ value }) => !('excepts' in value && moves.some(({ compiled }) => compiled === value.excepts)),
      );
    let key: number | string = ((matches[0]?.index ?? -1) + 1) * 2 + Number(isPatch);
    for (let at = 1; at < matches.length; at++) key = `${key},${matches[at]?.index}`;
    return (
      this.#endpoints.get(key) ??
      this.#compile(
        key,
        matches.map(({ value }) => value),
        isPatch,
      )
    );
  }

  /** Whether a change or a resource names this very method at the address. */
  namesMethod(method: string, segments: readonly string[]): boolean {
    return this.#routed.match(method, segments).some(({ pattern }) => pattern.method !== undefined);
  }

  /** What the changes do that can apply to a request that matches `pattern`, as text. */
  contentAt(pattern: Pattern): string[] {
    // A move can bring a request under any change's route.
    const canApply = ({ resource }: CompiledChange): boolean =>
      !this.moves.isEmpty || resource.locations.some(({ route }) => !route || overlaps(route, pattern));
    return this.#compiled
      .filter(canApply)
      .map(({ change: { since, flag }, content }) => JSON.stringify([since, flag, content]));
  }

  /**
   * An endpoint for a payload outside HTTP, as if its response were the named resource, or a list of them.
   */
  payload(name: string, isList: boolean): Endpoint | undefined {
    const resource = this.resources.get(name);
    if (!resource) return undefined;
    const key = `${isList} ${name}`;
    return (
      this.#endpoints.get(key) ?? this.#compile(key, this.#inPayload(resource, isList ? [EVERY] : []), false)
    );
  }

  #inPayload(resource: Resource, path: Path): Occurrence[] {
    const occurrence = (found: Resource, site: Site): Occurrence => ({
      resource: found,
      location: { route: undefined, direction: 'response', site },
    });
    const nested = [...this.resources.values()].flatMap((each) => {
      const outline =
        resource.schemaName && each.schemaName && this.api?.outlineIn(resource.schemaName, each.schemaName);
      return outline ? occurrence(each, { path, where: [], outline }) : [];
    });
    if (nested.some((each) => each.resource === resource)) return nested;
    // A resource described only by `where` needs no path: it is found anywhere, also inside an event's
    // envelope.
    const isAtRoot = resource.locations.some(({ route }) => route);
    return isAtRoot ? [occurrence(resource, { path, where: [] })] : [];
  }

  #add(resource: Resource, position: number): void {
    for (const location of resource.locations) {
      const { route, site } = location;
      if (!route) {
        this.#everywhere.push({ resource, location });
        continue;
      }
      // The document's own addresses are the newest already.
      const addresses = site.outline ? [route] : this.moves.newestPatterns(route, position);
      for (const pattern of addresses) this.#routed.add(pattern, { resource, location });
      for (const pattern of impliedExceptions(addresses, this.api))
        this.#routed.add(pattern, { excepts: location });
      this.#addExceptions(location, position);
    }
  }

  #addExceptions(excepts: Location | CompiledChange, position: number): void {
    for (const pattern of (excepts.except ?? []).flatMap((each) => this.moves.newestPatterns(each, position)))
      this.#routed.add(pattern, { excepts });
  }

  #compile(key: number | string, matches: readonly (Occurrence | Exception)[], isPatch: boolean): Endpoint {
    const excepted = new Set(matches.flatMap((match) => ('excepts' in match ? match.excepts : [])));
    const routed = matches
      .filter((match) => 'location' in match)
      .filter(({ location }) => !excepted.has(location));
    const exceptedIds = this.#compiled.filter((each) => excepted.has(each)).map(({ change }) => change.id);
    const content = JSON.stringify([isPatch, exceptedIds, routed.map((each) => this.#describe(each))]);
    const endpoint = this.#endpointsByContent.get(content) ?? this.#endpointOf(routed, excepted, isPatch);
    this.#endpointsByContent.set(content, endpoint);
    this.#endpoints.set(key, endpoint);
    return endpoint;
  }

  #describe({ resource, location: { direction, site } }: Occurrence): unknown[] {
    // A resource has no name of its own here, so the position of its first change stands for it.
    const position = this.#compiled.findIndex((change) => change.resource === resource);
    return [position, direction, describeSite(site), site.response];
  }

  #endpointOf(routed: readonly Occurrence[], excepted: ReadonlySet<unknown>, isPatch: boolean): Endpoint {
    const bodies = { request: new Map<Resource, Site[]>(), response: new Map<Resource, Site[]>(), isPatch };
    for (const { resource, location } of [...routed, ...this.#everywhere]) {
      const sites = bodies[location.direction];
      sites.set(resource, [...new Set(sites.get(resource)).add(location.site)]);
    }
    return new Endpoint(this.#compiled, (change) => excepted.has(change), bodies, this.#newest, this.#plans);
  }
}

/** Reports every error through `root` and carries on. */
export function compileChanges(input: ChangesInput, root: Place): ChangeSet {
  const compiler = new ChangeCompiler(input, root);
  const compiled = input.changes.flatMap(
    (config, index) => compiler.compile(config, root.at('changes', index)) ?? [],
  );
  return new ChangeSet(compiled, compiler.resources, input.versions.length - 1, input.api);
}
