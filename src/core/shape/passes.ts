import { Finder, type Matches } from './finder.js';
import { fuse } from './fuse.js';
import type { HookCall } from './hooks/hook.js';
import type { HookRunner } from './hooks/runner.js';
import type { Container } from './json/container.js';
import type { JsonDocument } from './json/document.js';
import type { Edit } from './operations/operation.js';
import type { Site } from './site.js';

/* A pass is one walk over a body. `run` returns whether the pass found its resource. */

/**
 * How many matches stay open for the next pass. That saves work, but takes many times the memory of their
 * text.
 */
const MAX_KEPT_OPEN = 4096;

export interface EditStep {
  readonly edit: Edit;
  readonly sites: readonly Site[];
}

export class HookPass {
  readonly #finder: Finder;

  constructor(
    private readonly runner: HookRunner,
    sites: readonly Site[],
  ) {
    this.#finder = new Finder(sites);
  }

  async run(document: JsonDocument, call: HookCall): Promise<boolean> {
    const matches = this.#finder.find(document);
    await this.runner.run(matches, call);
    return matches.parents.length > 0;
  }
}

/** Consecutive steps on one resource. Its objects are found once for all of them. */
export class EditPass {
  readonly #finder: Finder;
  readonly #edits: readonly Edit[];
  readonly #oneByOne: readonly { finder: Finder; edits: readonly Edit[] }[];

  constructor(steps: readonly EditStep[]) {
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

  run(document: JsonDocument): boolean {
    const matches = this.#finder.find(document);
    if (matches.enclosing.length === 0 || this.#oneByOne.length === 1) {
      apply(this.#edits, matches);
      return matches.parents.length > 0;
    }
    // Some matches are nested. An outer one can move, copy or read an inner one, so each step runs on all of
    // them before the next.
    for (const { finder, edits } of this.#oneByOne) apply(edits, finder.find(document));
    return true;
  }
}

function apply(edits: readonly Edit[], { parents, indexes }: Matches): void {
  for (let at = 0; at < parents.length; at++) {
    const parent = parents[at] as Container;
    const index = indexes[at] as number;
    for (const edit of edits) edit(parent, index);
    if (at >= MAX_KEPT_OPEN) parent.close(index);
  }
}
