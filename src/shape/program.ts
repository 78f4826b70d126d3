import type { Change, CompiledChange } from './change.js';
import { Finder, type Found } from './finder.js';
import { fuse } from './fuse.js';
import type { HookCall } from './hooks/hook.js';
import type { Container } from './json/container.js';
import type { JsonDocument } from './json/document.js';
import type { Edit, Operation } from './operations/operation.js';
import type { Resource } from './resource.js';
import { rewind } from './rewind.js';
import type { Site } from './site.js';

export type { HookCall } from './hooks/hook.js';

/** An open object saves the next pass some work, but takes many times the memory of its text. */
const MOST_KEPT_OPEN = 4096;

/** All that must be done to one body. */
export interface BodyProgram {
  /** Oldest first. */
  readonly changes: readonly Change[];
  readonly hasHooks: boolean;
  /**
   * Gives the changes whose resource was found, in a promise only if `hasHooks`. Throws `HookError`, or
   * `JsonError` for a value that cannot be converted and for copies that would multiply the body.
   */
  run(document: JsonDocument, call: HookCall): readonly Change[] | Promise<readonly Change[]>;
}

/** The changes between the caller's shape and the newest, in which resources are described. Oldest first. */
export interface Chain {
  /** Between the caller and the upstream. */
  readonly applied: readonly CompiledChange[];
  /** Beyond the upstream. They only tell where things used to be. */
  readonly later: readonly CompiledChange[];
}

/** Where each resource is in one body. */
export type Layout = ReadonlyMap<Resource, readonly Site[]>;

/** An operation, and where its resource is on either side of it. */
interface Placed {
  readonly compiled: CompiledChange;
  readonly operation: Operation;
  readonly before: readonly Site[];
  readonly after: readonly Site[];
}

interface Step {
  readonly compiled: CompiledChange;
  readonly edit: Edit;
  readonly sites: readonly Site[];
}

export function compileRequest(chain: Chain, layout: Layout, isPatch: boolean): BodyProgram | undefined {
  const steps = place(chain, layout).flatMap(({ compiled, operation, before }) => {
    const edit = isPatch && operation.fillsDefault ? undefined : operation.request;
    return edit ? { compiled, edit, sites: before } : [];
  });
  return assemble(chain, steps.reverse());
}

export function compileResponse(chain: Chain, layout: Layout): BodyProgram | undefined {
  const steps = place(chain, layout).flatMap(({ compiled, operation, after }) =>
    operation.response ? { compiled, edit: operation.response, sites: after } : [],
  );
  return assemble(chain, steps);
}

/** Walks from the newest shape to the caller's, and returns the applied operations in that order. */
function place({ applied, later }: Chain, newest: Layout): Placed[] {
  const layout = new Map(newest);
  const placed: Placed[] = [];
  for (const compiled of [...applied, ...later].reverse()) {
    for (const operation of compiled.operations.toReversed()) {
      const after = layout.get(compiled.resource) ?? [];
      if (after.length === 0) break;
      const { history } = operation;
      if (history)
        for (const [resource, sites] of layout) layout.set(resource, rewind(sites, after, history));
      const before = layout.get(compiled.resource) ?? [];
      if (!later.includes(compiled)) placed.push({ compiled, operation, before, after });
    }
  }
  return placed;
}

function assemble({ applied }: Chain, steps: readonly Step[]): BodyProgram | undefined {
  if (steps.length === 0) return undefined;
  const runs: Step[][] = [];
  for (const step of steps) {
    const run = runs.at(-1);
    if (run?.[0]?.compiled.resource === step.compiled.resource) run.push(step);
    else runs.push([step]);
  }
  const passes = runs.map((run) => new Pass(run));
  const used = new Set(steps.map(({ compiled }) => compiled));
  const changes = applied.filter((compiled) => used.has(compiled)).map(({ change }) => change);
  return {
    changes,
    hasHooks: false,
    run(document: JsonDocument): readonly Change[] {
      for (const pass of passes) pass.run(document);
      return changes;
    },
  };
}

/** Consecutive steps on one resource. Its objects are found once for all of them. */
class Pass {
  readonly #finder: Finder;
  readonly #edits: readonly Edit[];
  readonly #oneByOne: readonly { finder: Finder; edits: readonly Edit[] }[];

  constructor(steps: readonly Step[]) {
    const finders = new Map<readonly Site[], Finder>();
    const finderOf = (sites: readonly Site[]): Finder => {
      const finder = finders.get(sites) ?? new Finder(sites);
      finders.set(sites, finder);
      return finder;
    };
    this.#finder = finderOf(steps[0]?.sites ?? []);
    this.#edits = fuse(steps.map(({ edit }) => edit));
    this.#oneByOne = steps.map(({ sites, edit }) => ({ finder: finderOf(sites), edits: [edit] }));
  }

  run(document: JsonDocument): void {
    const found = this.#finder.find(document);
    if (!found.nested || this.#oneByOne.length === 1) {
      apply(this.#edits, found);
      return;
    }
    // An object can move, copy or read those inside it, so all must take each step together.
    for (const { finder, edits } of this.#oneByOne) apply(edits, finder.find(document));
  }
}

function apply(edits: readonly Edit[], { parents, indexes }: Found): void {
  for (let at = 0; at < parents.length; at++) {
    const parent = parents[at] as Container;
    const index = indexes[at] as number;
    for (const edit of edits) edit(parent, index);
    if (at >= MOST_KEPT_OPEN) parent.close(index);
  }
}
