import { Transit } from './head/transit.js';
import type { HookCall } from './hooks/hook.js';
import type { JsonDocument } from './json/document.js';
import { NO_STEP } from './json/editing.js';
import type { Key } from './json/key.js';
import type { Transfer } from './operations/operation.js';
import { child } from './operations/transfer.js';
import type { PassState } from './passes.js';
import type { Site } from './site.js';

/** Moves one value between the head and the resource. A body without a head, like a webhook's, is left as it is. */
export class TransferPass {
  readonly #paths: readonly (readonly Key[])[];

  /** Loading has made sure that each site is a path without `*`. */
  constructor(
    readonly transfer: Transfer,
    private readonly step: number,
    private readonly sites: readonly Site[],
  ) {
    this.#paths = sites.map(({ path }) => path as readonly Key[]);
  }

  run({ holder, source }: JsonDocument, state: PassState, call: HookCall): void {
    const resource = this.#paths
      .map((keys) => keys.reduce(child, holder.open(0)))
      .find((found, at) => found && (this.sites[at]?.accepts?.(source, found) ?? true));
    if (!resource) return;
    state.wasFound = true;
    source.editing.step = this.step;
    Transit.of(call)?.move(this.transfer, resource);
    source.editing.step = NO_STEP;
  }
}
