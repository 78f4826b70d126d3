import type { Change, CompiledChange } from './change.js';
import type { HookCall } from './hooks/hook.js';
import type { HookRunner } from './hooks/runner.js';
import type { JsonDocument } from './json/document.js';
import type { Edit, Operation } from './operations/operation.js';
import { EditPass, type EditStep, HookPass } from './passes.js';
import type { Resource } from './resource.js';
import { rewind } from './rewind.js';
import type { Site } from './site.js';

export type { HookCall } from './hooks/hook.js';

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
  readonly edit: Edit | HookRunner;
  readonly sites: readonly Site[];
}

export function compileRequest(chain: Chain, layout: Layout, isPatch: boolean): BodyProgram | undefined {
  const steps = place(chain, layout).flatMap(({ compiled, operation, before }) => {
    const edit =
      isPatch && operation.fillsDefault ? undefined : (operation.request ?? operation.hooks?.request);
    return edit ? { compiled, edit, sites: before } : [];
  });
  return assemble(chain, steps.reverse());
}

export function compileResponse(chain: Chain, layout: Layout): BodyProgram | undefined {
  const steps = place(chain, layout).flatMap(({ compiled, operation, after }) => {
    const edit = operation.response ?? operation.hooks?.response;
    return edit ? { compiled, edit, sites: after } : [];
  });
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
    const joins = run?.[0]?.compiled.resource === step.compiled.resource && isEdit(run[0]) && isEdit(step);
    if (joins) run.push(step);
    else runs.push([step]);
  }
  const used = new Set(steps.map(({ compiled }) => compiled));
  const changes = applied.filter((compiled) => used.has(compiled)).map(({ change }) => change);
  return new Program(changes, runs);
}

function isEdit(step: Step): step is Step & EditStep {
  return typeof step.edit === 'function';
}

const NONE: readonly Change[] = [];

class Program implements BodyProgram {
  readonly hasHooks: boolean;
  readonly #passes: readonly (EditPass | HookPass)[];
  /** Whether each pass found its resource. One list serves all bodies, as a run without hooks never yields. */
  readonly #hits: boolean[];

  constructor(
    readonly changes: readonly Change[],
    private readonly runs: readonly (readonly Step[])[],
  ) {
    this.#passes = runs.map((run) => {
      const { edit, sites } = run[0] as Step;
      return typeof edit === 'function' ? new EditPass(run.filter(isEdit)) : new HookPass(edit, sites);
    });
    this.hasHooks = this.#passes.some((pass) => pass instanceof HookPass);
    this.#hits = runs.map(() => false);
  }

  run(document: JsonDocument, call: HookCall): readonly Change[] | Promise<readonly Change[]> {
    if (this.hasHooks) return this.#runWithHooks(document, call);
    const passes = this.#passes as readonly EditPass[];
    for (let at = 0; at < passes.length; at++) this.#hits[at] = (passes[at] as EditPass).run(document);
    return this.#changesOf(this.#hits);
  }

  async #runWithHooks(document: JsonDocument, call: HookCall): Promise<readonly Change[]> {
    const hits: boolean[] = [];
    for (const pass of this.#passes) hits.push(await pass.run(document, call));
    return this.#changesOf(hits);
  }

  #changesOf(hits: readonly boolean[]): readonly Change[] {
    if (!hits.includes(false)) return this.changes;
    if (!hits.includes(true)) return NONE;
    const found = new Set(
      this.runs.flatMap((run, at) => (hits[at] ? run.map(({ compiled }) => compiled.change) : [])),
    );
    return this.changes.filter((change) => found.has(change));
  }
}
