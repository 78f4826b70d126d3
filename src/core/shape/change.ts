import type { Place } from '../../config/place.js';
import type { ChangeConfig, ResourceConfig } from '../../config/schema/changes.js';
import { VerbatimNumber } from '../../config/verbatim-number.js';
import { overlaps, type Pattern } from '../../http/pattern.js';
import type { Rewrite } from '../../http/rewrite.js';
import { checkHeadTarget, checkLimits, checkTransfers, checkWhereFields } from './change-checks.js';
import { compileMoves } from './head/compile-moves.js';
import { compileHeadEdits } from './head/edits.js';
import type { HeadEdit } from './head/head-edit.js';
import type { HookFiles } from './hooks/load.js';
import type { Operation } from './operations/operation.js';
import { compileOperations } from './operations/table.js';
import {
  compileResource,
  DIRECTIONS,
  type Direction,
  type DocumentedApi,
  type Resource,
  wholeBody,
} from './resource.js';

export interface Change {
  /**
   * A unique id, used as a metric label. It is stable as long as the config's changes are only appended to.
   */
  readonly id: string;
  readonly description: string;
  readonly since: string | undefined;
  readonly flag: string | undefined;
}

export interface CompiledChange {
  readonly change: Change;
  /** The index of the version that brought it. Flag changes come after the newest. */
  readonly rank: number;
  readonly resource: Resource;
  /** The bodies that `operations` apply to. */
  readonly directions: readonly Direction[];
  /** The endpoints that it leaves out. */
  readonly except: readonly Pattern[];
  /** The addresses that its moves leave out: `except`, and more specific ones that the newest document still has. */
  readonly unmoved: readonly Pattern[];
  readonly operations: readonly Operation[];
  readonly headEdits: readonly HeadEdit[];
  readonly moves: readonly Rewrite[];
  readonly availability: 'added' | 'removed' | undefined;
  /** The response statuses that it applies to, like `404` and `2xx`. */
  readonly statuses: readonly string[];
  /** Its `status` operations, in order. */
  readonly statusChanges: readonly { from: number; to: number }[];
  /** The parts of its config that affect a body, as text. ETags are derived from it. */
  readonly content: string;
}

export interface ChangesInput {
  resources: Record<string, ResourceConfig>;
  changes: ChangeConfig[];
  hooks: HookFiles;
  /** The supported versions, oldest first. May be empty. */
  versions: readonly string[];
  versionIndex(text: string): number | undefined;
  /** The versioned routes. Empty means that any request can arrive. */
  routes: readonly Pattern[];
  api?: DocumentedApi | undefined;
}

/** Compiles changes one by one, and reports all that is wrong with each. */
export class ChangeCompiler {
  readonly #input: ChangesInput;
  readonly resources = new Map<string, Resource>();
  /** The patterns that requests can arrive at: the routes, and the addresses that have moved to them. */
  readonly #reachable: Pattern[];
  readonly #givenIds: ReadonlySet<string | undefined>;
  readonly #usedIds = new Set<string>();

  constructor(input: ChangesInput, root: Place) {
    this.#input = input;
    this.#reachable = [...input.routes];
    for (const { moved } of input.changes.flatMap(({ ops }) => ops).reverse()) {
      if (moved && this.#reachable.some((route) => overlaps(route, moved.to)))
        this.#reachable.push(moved.from);
    }
    this.#givenIds = new Set(input.changes.map(({ id }) => id));
    for (const [name, config] of Object.entries(input.resources)) {
      this.resources.set(name, compileResource(config, root.at('resources', name), input.api));
    }
  }

  compile(config: ChangeConfig, place: Place): CompiledChange | undefined {
    const rank = this.#rank(config, place);
    const resource = this.#target(config, place);
    const operations = compileOperations(config.ops, place.at('ops'), this.#input.hooks);
    const since = rank === undefined ? undefined : this.#input.versions[rank];
    const id = this.#id(config, since, place);
    const moves = compileMoves(config, place.at('ops'));
    const availability = config.ops.findLast(({ endpoint }) => endpoint)?.endpoint;
    if (rank === undefined || !resource) return undefined;
    checkHeadTarget(config, resource, place);
    this.#checkReach(config, resource, place);
    checkWhereFields(resource, operations, place.at('ops'));
    checkLimits(config, resource, place);
    checkTransfers(config, resource, operations, place);
    const { description, flag, ops, route, except = [], statuses = ['2xx'] } = config;
    const target =
      config.resource === undefined ? [route, config.in] : this.#input.resources[config.resource];
    // What a change does not use stays out of its content, so that a new key alters no ETag.
    const limits = [config.resource === undefined ? undefined : config.in, config.except].filter(Boolean);
    const content = JSON.stringify(
      [target, statuses, ops, ...operations.flatMap(({ hooks }) => hooks?.digest ?? []), ...limits],
      keepSpelling,
    );
    return {
      change: { id, description, since, flag },
      rank,
      resource,
      directions: config.in ? [config.in] : DIRECTIONS,
      except,
      unmoved: [...except, ...moves.flatMap(({ from }) => this.#input.api?.moreSpecific(from) ?? [])],
      operations,
      headEdits: compileHeadEdits(config, operations),
      moves,
      availability,
      statuses,
      statusChanges: ops.flatMap(({ status }) => status ?? []),
      content,
    };
  }

  #rank({ since, flag }: ChangeConfig, place: Place): number | undefined {
    const { versions } = this.#input;
    if (since === undefined) {
      if (flag !== undefined) return versions.length;
      place.error('nothing says when this change happened', 'Add since: VERSION or flag: KEY.');
      return undefined;
    }
    if (flag !== undefined) place.at('flag').error('a change has both since and flag', 'Keep one of them.');
    const index = this.#input.versionIndex(since);
    if (index === undefined) place.at('since').unknown('version', since, versions);
    if (index === 0) {
      place
        .at('since')
        .error(
          `this change can apply nowhere: no supported version is older than ${versions[0]}`,
          'Name the version that brought the new shape, or remove the change.',
        );
    }
    return index;
  }

  #target(config: ChangeConfig, place: Place): Resource | undefined {
    // A change with `moved` needs no route: the old address is its route.
    const {
      resource: name,
      route = name === undefined ? config.ops.find(({ moved }) => moved)?.moved?.from : undefined,
    } = config;
    if (name === undefined) {
      if (route) return wholeBody(route, config.in ? [config.in] : DIRECTIONS);
      place.error('nothing says what this change applies to', 'Add resource: NAME or route: PATTERN.');
      return undefined;
    }
    if (route) place.at('route').error('a change has both resource and route', 'Keep one of them.');
    const resource = this.resources.get(name);
    if (!resource) place.at('resource').unknown('resource', name, this.resources.keys());
    return resource;
  }

  #checkReach(config: ChangeConfig, { locations }: Resource, place: Place): void {
    const routes = this.#reachable;
    // A resource without locations has already been reported, or is a schema that only payloads have.
    if (locations.length === 0) return;
    if (
      config.statuses &&
      (config.in === 'request' || locations.every(({ direction }) => direction === 'request'))
    ) {
      place.at('statuses').error('this change applies to no response', 'Remove statuses.');
    }
    if (routes.length === 0) return;
    if (locations.some(({ route }) => !route || routes.some((each) => overlaps(route, each)))) return;
    const patterns = [...new Set(locations.map(({ route }) => route?.text))].join(' or ');
    place
      .at(config.resource === undefined ? 'route' : 'resource')
      .error(
        `this change can apply nowhere: no versioned route matches ${patterns}`,
        'Correct the pattern, or add a route for it.',
        { missing: ['routes'] },
      );
  }

  #id(config: ChangeConfig, since: string | undefined, place: Place): string {
    let id = config.id;
    if (id === undefined) {
      const base = `${since ?? config.flag}:${config.resource ?? config.route?.text ?? 'moved'}`;
      id = base;
      for (let count = 2; this.#usedIds.has(id) || this.#givenIds.has(id); count++) id = `${base}:${count}`;
    } else if (this.#usedIds.has(id)) {
      place.at('id').error(`another change has the id ${JSON.stringify(id)}`, 'Give each change its own.');
    }
    this.#usedIds.add(id);
    return id;
  }
}

function keepSpelling(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  return original instanceof VerbatimNumber ? { number: original.text } : value;
}
