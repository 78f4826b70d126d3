import { type Deferral, Finder, type Matches, noMatches, type Position } from './finder.js';
import { fuse, type NumberedEdit } from './fuse.js';
import type { HookCall } from './hooks/hook.js';
import type { HookRunner } from './hooks/runner.js';
import type { Container } from './json/container.js';
import type { JsonDocument } from './json/document.js';
import { NO_STEP } from './json/editing.js';
import type { Span } from './json/span.js';
import type { Work } from './json/work.js';
import { findAll, hasNestedMatches } from './search-ahead.js';
import type { Site } from './site.js';

/* A pass is one walk over a body. In a large body, most of the walk is deferred until the body is written. */

export interface EditStep extends NumberedEdit {
  readonly sites: readonly Site[];
}

/** What a pass has learned about one body. */
export interface PassState {
  /** Whether the pass has found its resource. */
  wasFound: boolean;
  /** Whether one match lies inside another. */
  hasNesting: boolean;
}

/** Thrown when a pass finds nested matches after it has edited others as if there were none. */
export const START_AGAIN = Symbol('start again');

export class HookPass {
  readonly #finder: Finder;

  constructor(
    private readonly runner: HookRunner,
    private readonly step: number,
    sites: readonly Site[],
  ) {
    this.#finder = new Finder(sites);
  }

  /**
   * Calls the hook on every match. The document must have no deferred edits. A large one is written as the calls
   * go, and its new text is returned.
   */
  *run(document: JsonDocument, call: HookCall, state: PassState): Work<Buffer | undefined> {
    const callHook = this.#caller(document, call, state);
    let matches = noMatches();
    const find = (parent: Container, index: number, position: Position): void =>
      this.#finder.find(parent, index, position, matches, deferral);
    const deferral: Deferral = {
      onSpan: (_, span, position) => span.defer((parent, index) => find(parent, index, position)),
      expandsMatches: true,
    };
    const callOnMatches = (): Promise<void> | undefined => {
      const pending = callHook(matches);
      if (pending) matches = noMatches();
      return pending;
    };
    find(document.holder, 0, this.#finder.start);
    const pending = callOnMatches();
    if (pending) yield pending;
    return document.isLarge ? yield* document.write(callOnMatches) : undefined;
  }

  /** Like `run`, without writing the document. It may have deferred edits, and the matches stay open. */
  *runInPlace(document: JsonDocument, call: HookCall, state: PassState): Work<void> {
    const matches = yield* findAll(this.#finder, document.holder);
    const pending = this.#caller(document, call, state)(matches);
    if (pending) yield pending;
  }

  /** Returns a function that calls the hook on some of the document's matches, if it is given any. */
  #caller(
    { source }: JsonDocument,
    call: HookCall,
    state: PassState,
  ): (matches: Matches) => Promise<void> | undefined {
    const { editing } = source;
    const callHook = this.runner.forBody(call);
    return (matches) => {
      if (matches.parents.length === 0) return undefined;
      state.wasFound = true;
      editing.step = this.step;
      return callHook(matches).then(() => {
        editing.step = NO_STEP;
      });
    };
  }
}

/** Edits, and the finder for the objects that they run on. */
interface Sweep {
  readonly finder: Finder;
  readonly edits: readonly NumberedEdit[];
  /** The sweeps that may take the place of this one in a single value, if matches are nested there. */
  readonly whereNested?: readonly Sweep[] | undefined;
}

/** Consecutive steps on one resource. Its objects are found once for all of them, unless they are nested. */
export class EditPass {
  readonly #together: Sweep;
  readonly #oneByOne: readonly Sweep[];

  /** With `hasStableMatches`, only the parts of a body that have nested matches get a sweep for each step. */
  constructor(steps: readonly EditStep[], hasStableMatches = false) {
    const finders = new Map<readonly Site[], Finder>();
    const finderOf = (sites: readonly Site[]): Finder => {
      const finder = finders.get(sites) ?? new Finder(sites);
      finders.set(sites, finder);
      return finder;
    };
    this.#oneByOne = steps.map(({ sites, edit, step }) => ({
      finder: finderOf(sites),
      edits: [{ edit, step }],
    }));
    this.#together = {
      finder: finderOf(steps[0]?.sites ?? []),
      edits: fuse(steps),
      whereNested: hasStableMatches ? this.#oneByOne : undefined,
    };
  }

  /** Sets `state.hasNesting` beforehand, so that `run` never has to start again. */
  *lookForNesting({ holder }: JsonDocument, state: PassState): Work<void> {
    if (this.#oneByOne.length > 1)
      state.hasNesting ||= yield* hasNestedMatches(this.#together.finder, holder);
  }

  /** Throws START_AGAIN, now or from a deferred edit, after it has set `state.hasNesting`. */
  run(document: JsonDocument, state: PassState): void {
    if (!state.hasNesting) {
      new SweepRun(this.#together, state, this.#oneByOne.length > 1, document.isLarge).start(document);
      if (!state.hasNesting) return;
    }
    // An outer match can move, copy or read an inner one, so each step runs on all matches before the next.
    state.wasFound = true;
    for (const sweep of this.#oneByOne) new SweepRun(sweep, state, false, document.isLarge).start(document);
  }
}

/** One sweep over one body. */
class SweepRun implements Deferral {
  readonly expandsMatches = false;

  constructor(
    private readonly sweep: Sweep,
    private readonly state: PassState,
    private readonly stopsAtNesting: boolean,
    private readonly isLarge: boolean,
  ) {}

  start({ holder }: JsonDocument): void {
    this.resume(holder, 0, this.sweep.finder.start);
  }

  onSpan(_parent: Container, span: Span<Container>, position: Position): void {
    span.defer((parent, index) => this.resume(parent, index, position));
  }

  resume(parent: Container, index: number, position: Position): void {
    const matches = noMatches();
    this.sweep.finder.find(parent, index, position, matches, this);
    if (matches.parents.length === 0) return;
    this.state.wasFound = true;
    const { edits, whereNested } = this.sweep;
    if (!this.stopsAtNesting || (!position.isInsideMatch && matches.enclosing.length === 0)) {
      apply(edits, matches);
    } else if (whereNested && !position.isInsideMatch && !matches.hasDeferred) {
      for (const sweep of whereNested)
        new SweepRun(sweep, this.state, false, this.isLarge).resume(parent, index, position);
    } else {
      this.state.hasNesting = true;
      if (this.isLarge) throw START_AGAIN;
    }
  }
}

function apply(edits: readonly NumberedEdit[], { parents, indexes }: Matches): void {
  for (let at = 0; at < parents.length; at++) (parents[at] as Container).run(indexes[at] as number, edits);
}
