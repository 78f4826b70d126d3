import { BodyProgram, type ProgramStep } from './body-program.js';
import type { CompiledChange } from './change.js';
import type { Effect } from './effect.js';
import { type Operation, requestEdit } from './operations/operation.js';
import { transferEffects } from './operations/transfer.js';
import type { Direction, Resource } from './resource.js';
import { Rewinder } from './rewind.js';
import type { Site } from './site.js';

export type { BodyProgram } from './body-program.js';
export type { HookCall } from './hooks/hook.js';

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
export interface PlacedOperation {
  readonly compiled: CompiledChange;
  readonly operation: Operation;
  readonly before: readonly Site[];
  readonly after: readonly Site[];
}

interface Step extends Omit<ProgramStep, 'change'> {
  readonly compiled: CompiledChange;
}

export function compileRequest(
  chain: Chain,
  sites: SitesByResource,
  isPatch: boolean,
): BodyProgram | undefined {
  const steps = place(chain, sites).flatMap(({ compiled, operation, before }) => {
    const edit = requestEdit(operation, isPatch) ?? operation.hooks?.request ?? operation.transfer;
    const effects =
      isPatch && operation.fillsDefault
        ? (operation.effects.patchRequest ?? [])
        : effectsOf(operation, 'request', before);
    return edit ? { compiled, edit, effects, sites: limited(before, operation, 'request') } : [];
  });
  return assemble(chain, steps.reverse());
}

export function compileResponse(chain: Chain, sites: SitesByResource): BodyProgram | undefined {
  const steps = place(chain, sites).flatMap(({ compiled, operation, after }) => {
    const { response, hooks, transfer } = operation;
    const edit = response ?? hooks?.response ?? (transfer?.slot.part === 'header' ? transfer : undefined);
    const effects = effectsOf(operation, 'response', after);
    return edit ? { compiled, edit, effects, sites: limited(after, operation, 'response') } : [];
  });
  return assemble(chain, steps);
}

function effectsOf(
  { effects, transfer, when }: Operation,
  direction: Direction,
  sites: readonly Site[],
): readonly Effect[] {
  return transfer ? transferEffects(transfer, direction, sites, when?.[direction]) : effects[direction];
}

/** An edit tests `when` itself. For a hook or a transfer, only the objects that fit are found. */
function limited(
  sites: readonly Site[],
  { hooks, transfer, when }: Operation,
  direction: Direction,
): readonly Site[] {
  return when && (hooks ?? transfer)
    ? sites.map((site) => ({ ...site, accepts: when.fits[direction] }))
    : sites;
}

/** Walks from the newest shape to the caller's, and returns the applied operations in that order. */
export function place({ applied, later }: Chain, newest: SitesByResource): PlacedOperation[] {
  const sites = new Rewinder(newest);
  const placed: PlacedOperation[] = [];
  for (const compiled of [...applied, ...later].reverse()) {
    for (const operation of compiled.operations.toReversed()) {
      const after = sites.sitesOf(compiled.resource);
      if (after.length === 0) break;
      const { history } = operation;
      if (history) sites.undo(compiled.resource, history);
      const before = sites.sitesOf(compiled.resource);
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
  return new BodyProgram(
    changes,
    groups.map((group) => group.map(({ compiled, ...step }) => ({ change: compiled.change, ...step }))),
  );
}

function isEdit({ edit }: Step): boolean {
  return typeof edit === 'function';
}
