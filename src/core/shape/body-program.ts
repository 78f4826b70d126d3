import type { Change } from './change.js';
import type { Effect } from './effect.js';
import type { HookCall } from './hooks/hook.js';
import { HookRunner } from './hooks/runner.js';
import { type JsonDocument, JsonError, JsonTextDocument, scanJson } from './json/document.js';
import { replay } from './json/replay.js';
import type { Work } from './json/work.js';
import type { Edit, Transfer } from './operations/operation.js';
import { EditPass, HookPass, type PassState, START_AGAIN } from './passes.js';
import type { Site } from './site.js';
import { hasStableMatches } from './stable-matches.js';
import { TransferPass } from './transfer-pass.js';

/** One operation of a change, in one direction, and where its resource is at that point. */
export interface ProgramStep {
  readonly change: Change;
  readonly edit: Edit | HookRunner | Transfer;
  /** What `edit` does, as data. */
  readonly effects: readonly Effect[];
  readonly sites: readonly Site[];
}

export interface Reshaped {
  /** For a document that did not change, this is the same Buffer that came in. */
  readonly bytes: Buffer;
  /** The changes whose resource was found in the body, oldest first. */
  readonly changes: readonly Change[];
  /** Those of `changes` that really altered the body. */
  readonly altered: readonly Change[];
}

export const NO_CHANGES: readonly Change[] = [];

/** Edits may nest a body deeper than `limits.depth`, which bounds only what was sent. */
const MAX_EDITED_DEPTH = 4000;

/** The compiled edits for one body. */
export class BodyProgram {
  readonly hasHooks: boolean;
  /** The values that it moves between the body and the head. That takes a `Transit` on the call. */
  readonly transfers: readonly Transfer[];
  #passes: readonly (EditPass | HookPass | TransferPass)[];
  /** For each of `changes`, the numbers of its steps and of the passes that they are in. */
  #parts: readonly { steps: number[]; passes: number[] }[];

  /** `changes` are oldest first. Each of `groups` is one pass: a hook, a transfer, or edits of one resource. */
  constructor(
    readonly changes: readonly Change[],
    readonly groups: readonly (readonly ProgramStep[])[],
  ) {
    const parts = new Map(
      changes.map((change) => [change, { steps: [] as number[], passes: [] as number[] }]),
    );
    let count = 0;
    this.#passes = groups.map((group, pass) => {
      const steps = group.map(({ change, edit, sites }) => {
        parts.get(change)?.steps.push(count);
        parts.get(change)?.passes.push(pass);
        return { edit: edit as Edit, sites, step: count++ };
      });
      const { edit, sites } = group[0] as ProgramStep;
      if (typeof edit === 'function') return new EditPass(steps, hasStableMatches(group));
      return edit instanceof HookRunner
        ? new HookPass(edit, count - 1, sites)
        : new TransferPass(edit, count - 1, sites);
    });
    this.#parts = [...parts.values()];
    this.transfers = this.#passes.flatMap((pass) => (pass instanceof TransferPass ? pass.transfer : []));
    this.hasHooks = this.#passes.some((pass) => pass instanceof HookPass);
  }

  /** A program that runs `pass`, which belongs to no change, and then this one. */
  withFirstPass(pass: EditPass): BodyProgram {
    const program = Object.assign(new BodyProgram([], []), this);
    program.#passes = [pass, ...this.#passes];
    program.#parts = this.#parts.map(({ steps, passes }) => ({ steps, passes: passes.map((at) => at + 1) }));
    return program;
  }

  /**
   * Edits `document`, writes it and releases it. Throws `HookError`, or `JsonError` for a value that cannot be
   * converted and for a body that would grow too much.
   */
  *run(original: JsonDocument, call: HookCall): Work<Reshaped> {
    const passes = this.#passes;
    const states = passes.map((): PassState => ({ wasFound: false, hasNesting: false }));
    if (this.hasHooks && original.isLarge && original.source.isForm)
      return yield* this.#runInPlace(original, states, call);
    let document = original;
    let altered: readonly boolean[] = [];
    for (let from = 0, to = 0; ; from = to) {
      const pass = passes[from];
      let bytes: Buffer | undefined;
      if (pass instanceof HookPass) {
        to++;
        bytes = yield* pass.run(document, call, states[from] as PassState);
      } else {
        while (to < passes.length && !(passes[to] instanceof HookPass)) to++;
        if (document.isLarge) bytes = yield* this.#editLarge(document, from, to, states, call);
        else
          for (let at = from; at < to; at++)
            (passes[at] as EditPass | TransferPass).run(document, states[at] as PassState, call);
      }
      if (to === passes.length) bytes ??= yield* document.write();
      if (!bytes) continue;
      const { editing, options } = document.source;
      altered = altered.length === 0 ? editing.altered : Object.assign([], altered, editing.altered);
      if (to < passes.length && bytes === document.bytes) {
        document.reset();
        continue;
      }
      document.release();
      if (to === passes.length) return this.#result(bytes, states, altered);
      // A hook cannot be deferred like an edit, so a large body is written and scanned again on either side of one.
      if (document !== original) options.meter.addBuffer(-document.bytes.length);
      document = new JsonTextDocument(yield* scanJson(bytes, { ...options, maxDepth: MAX_EDITED_DEPTH }));
    }
  }

  /**
   * For a large form with hooks. It is written only at the end, because its text would lose the types that edits give to
   * values. So no pass may start again, which would call a hook twice.
   */
  *#runInPlace(document: JsonDocument, states: PassState[], call: HookCall): Work<Reshaped> {
    for (const [at, pass] of this.#passes.entries()) {
      const state = states[at] as PassState;
      if (pass instanceof EditPass) yield* pass.lookForNesting(document, state);
      if (pass instanceof HookPass) yield* pass.runInPlace(document, call, state);
      else pass.run(document, state, call);
      yield;
    }
    const bytes = yield* document.write();
    document.release();
    return this.#result(bytes, states, document.source.editing.altered);
  }

  /** Runs the passes from `from` up to `to` on a large document, and writes it. */
  *#editLarge(
    document: JsonDocument,
    from: number,
    to: number,
    states: PassState[],
    call: HookCall,
  ): Work<Buffer> {
    for (let looksAhead = false; ; ) {
      try {
        yield* replay(document.source, () => this.#runPasses(document, from, to, states, call, looksAhead));
        return yield* document.write();
      } catch (error) {
        // An edit may have failed only because it ran before nested matches were noticed.
        const isInDoubt: boolean = !looksAhead && error instanceof JsonError && error.kind === 'value';
        if (error !== START_AGAIN && !isInDoubt) throw error;
        looksAhead ||= isInDoubt;
        document.reset();
        for (const state of states.slice(from, to)) state.wasFound = false;
      }
    }
  }

  *#runPasses(
    document: JsonDocument,
    from: number,
    to: number,
    states: PassState[],
    call: HookCall,
    looksAhead: boolean,
  ): Work<void> {
    document.reopen();
    for (let at = from; at < to; at++) {
      const [pass, state] = [this.#passes[at] as EditPass | TransferPass, states[at] as PassState];
      if (looksAhead && pass instanceof EditPass) yield* pass.lookForNesting(document, state);
      pass.run(document, state, call);
      yield;
    }
  }

  #result(bytes: Buffer, states: readonly PassState[], altered: readonly boolean[]): Reshaped {
    return {
      bytes,
      changes: states.every(({ wasFound }) => wasFound)
        ? this.changes
        : this.#select(({ passes }) => passes.some((pass) => states[pass]?.wasFound)),
      altered:
        altered.length === 0 ? NO_CHANGES : this.#select(({ steps }) => steps.some((step) => altered[step])),
    };
  }

  #select(isWanted: (part: { steps: number[]; passes: number[] }) => boolean): readonly Change[] {
    const parts = this.#parts;
    if (parts.every(isWanted)) return this.changes;
    return this.changes.filter((_, at) => isWanted(parts[at] as (typeof parts)[number]));
  }
}
