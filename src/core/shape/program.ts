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

/** The compiled edits for one body. */
export interface BodyProgram {
  /** The changes that it applies, oldest first. */
  readonly changes: readonly Change[];
  readonly hasHooks: boolean;
  /**
   * Edits `document` and returns the changes whose resource was found; in a promise only if `hasHooks`.
   * Throws `HookError`, or `JsonError` for a value that cannot be converted and for copies that would
   * multiply the body.
   */
  run(document: JsonDocument, call: HookCall): readonly Change[] | Promise<readonly Change[]>;
}

/**
 * The changes from the caller's version to the newest, oldest first. Resources are described in the newest.
 */
export interface Chain {
  /** The changes between the caller and the upstream. */
  readonly applied: readonly CompiledChange[];
  /** The changes after the upstream's version. They are not applied, but tell where resources used to be. */
  readonly later: readonly CompiledChange[];
}

/** Where each resource is in one body. */
export type SitesByResource = ReadonlyMap<Resource, readonly Site[]>;

/** An operation, and the sites of its resource before and after it. */
interface PlacedOperation {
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

export function compileRequest(
  chain: Chain,
  sites: SitesByResource,
  isPatch: boolean,
): BodyProgram | undefined {
  const steps = place(chain, sites).flatMap(({ compiled, operation, before }) => {
    const edit =
      isPatch && operation.fillsDefault ? undefined : (operation.request ?? operation.hooks?.request);
    return edit ? { compiled, edit, sites: before } : [];
  });
  return assemble(chain, steps.reverse());
}

export function compileResponse(chain: Chain, sites: SitesByResource): BodyProgram | undefined {
  const steps = place(chain, sites).flatMap(({ compiled, operation, after }) => {
    const edit = operation.response ?? operation.hooks?.response;
    return edit ? { compiled, edit, sites: after } : [];
  });
  return assemble(chain, steps);
}

/** Walks from the newest shape to the caller's, and returns the applied operations in that order. */
function place({ applied, later }: Chain, newest: SitesByResource): PlacedOperation[] {
  const sites = new Map(newest);
  const placed: PlacedOperation[] = [];
  for (const compiled of [...applied, ...later].reverse()) {
    for (const operation of compiled.operations.toReversed()) {
      const after = sites.get(compiled.resource) ?? [];
      if (after.length === 0) break;
      const { history } = operation;
      if (history) for (const [resource, newer] of sites) sites.set(resource, rewind(newer, after, history));
      const before = sites.get(compiled.resource) ?? [];
      if (!later.includes(compiled)) placed.push({ compiled, operation, before, after });
    }
  }
  return placed;
}

function assemble({ applied }: Chain, steps: readonly Step[]): BodyProgram | undefined {
  if (steps.length === 0) return undefined;
  const groups: Step[][] = [];
  for (const step of steps) {
    const group = groups.at(-1);
    const joins =
      group?.[0]?.compiled.resource === step.compiled.resource && isEdit(group[0]) && isEdit(step);
    if (joins) group.push(step);
    else groups.push([step]);
  }
  const used = new Set(steps.map(({ compiled }) => compiled));
  const changes = applied.filter((compiled) => used.has(compiled)).map(({ change }) => change);
  return new Program(changes, groups);
}

function isEdit(step: Step): step is Step & EditStep {
  return typeof step.edit === 'function';
}

const NONE: readonly Change[] = [];

class Program implements BodyProgram {
  readonly hasHooks: boolean;
  readonly #passes: readonly (EditPass | HookPass)[];
  /**
   * Whether each pass found its resource. All bodies share this list, as a run without hooks is synchronous.
   */
  readonly #wasFound: boolean[];

  constructor(
    readonly changes: readonly Change[],
    private readonly groups: readonly (readonly Step[])[],
  ) {
    this.#passes = groups.map((group) => {
      const { edit, sites } = group[0] as Step;
      return typeof edit === 'function' ? new EditPass(group.filter(isEdit)) : new HookPass(edit, sites);
    });
    this.hasHooks = this.#passes.some((pass) => pass instanceof HookPass);
    this.#wasFound = groups.map(() => false);
  }

  run(document: JsonDocument, call: HookCall): readonly Change[] | Promise<readonly Change[]> {
    if (this.hasHooks) return this.#runWithHooks(document, call);
    const passes = this.#passes as readonly EditPass[];
    for (let at = 0; at < passes.length; at++) this.#wasFound[at] = (passes[at] as EditPass).run(document);
    return this.#changesOf(this.#wasFound);
  }

  async #runWithHooks(document: JsonDocument, call: HookCall): Promise<readonly Change[]> {
    const wasFound: boolean[] = [];
    for (const pass of this.#passes) wasFound.push(await pass.run(document, call));
    return this.#changesOf(wasFound);
  }

  #changesOf(wasFound: readonly boolean[]): readonly Change[] {
    if (!wasFound.includes(false)) return this.changes;
    if (!wasFound.includes(true)) return NONE;
    const found = new Set(
      this.groups.flatMap((group, at) => (wasFound[at] ? group.map(({ compiled }) => compiled.change) : [])),
    );
    return this.changes.filter((change) => found.has(change));
  }
}
