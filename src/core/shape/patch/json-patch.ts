import { BodyProgram, type Reshaped } from '../body-program.js';
import type { Change } from '../change.js';
import type { HookCall } from '../hooks/hook.js';
import type { JsonDocument } from '../json/document.js';
import type { Work } from '../json/work.js';
import { isPatch, type PatchOperation, readPatch, writePatch } from './patch-operation.js';
import { PatchStep } from './patch-step.js';

/**
 * A request's program for a body that may be a JSON Patch (RFC 6902). The config's paths then mean the document that
 * is being patched. The body itself decides, as many APIs take patches as `application/json`, and some clients label
 * every body as a patch.
 */
export class JsonPatchProgram extends BodyProgram {
  #steps: readonly PatchStep[] | undefined;

  /** `fillsDefaults` is for a program whose defaults are meant for patches too. */
  constructor(
    { changes, groups }: BodyProgram,
    private readonly fillsDefaults: boolean,
  ) {
    super(changes, groups);
  }

  override run(document: JsonDocument, call: HookCall): Work<Reshaped> {
    return isPatch(document.source) ? this.#translate(document, call) : super.run(document, call);
  }

  *#translate(document: JsonDocument, call: HookCall): Work<Reshaped> {
    const { bytes, source } = document;
    let operations: readonly PatchOperation[] = yield* readPatch(source);
    const used = new Set<Change>();
    this.#steps ??= this.groups.flat().map((step) => new PatchStep(step, this.fillsDefaults));
    for (const step of this.#steps) {
      const translated = yield* step.run(operations, call, source.options);
      if (translated !== operations) used.add(step.change);
      operations = translated;
    }
    document.release();
    const altered = this.changes.filter((change) => used.has(change));
    return { bytes: used.size === 0 ? bytes : writePatch(operations), changes: altered, altered };
  }
}
