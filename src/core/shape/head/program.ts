import type { Change, CompiledChange } from '../change.js';
import type { RequestHead, ResponseHead } from './edits.js';

/** All that must be done to the status, query and headers on one endpoint. */
export class HeadProgram {
  /** Oldest first. */
  readonly requestChanges: readonly Change[];
  /** Those that may edit a response, oldest first. */
  readonly responseChanges: readonly Change[];
  readonly #upgrades: readonly ((head: RequestHead) => void)[];
  readonly #downgrades: readonly { change: Change; edit: (head: ResponseHead) => boolean }[];

  static of(applied: readonly CompiledChange[]): HeadProgram | undefined {
    return applied.some(({ headEdits }) => headEdits.length > 0) ? new HeadProgram(applied) : undefined;
  }

  private constructor(applied: readonly CompiledChange[]) {
    const having = (direction: 'request' | 'response'): Change[] =>
      applied
        .filter(({ headEdits }) => headEdits.some((edit) => edit[direction]))
        .map(({ change }) => change);
    this.requestChanges = having('request');
    this.responseChanges = having('response');
    this.#upgrades = applied.flatMap(({ headEdits }) => headEdits.flatMap(({ request }) => request ?? []));
    this.#downgrades = applied
      .flatMap(({ change, headEdits }) =>
        headEdits.flatMap(({ response: edit }) => (edit ? { change, edit } : [])),
      )
      .reverse();
  }

  upgrade(head: RequestHead): void {
    for (const edit of this.#upgrades) edit(head);
  }

  /** Gives the changes that had something to undo. */
  downgrade(head: ResponseHead): Change[] {
    return this.#downgrades.filter(({ edit }) => edit(head)).map(({ change }) => change);
  }
}
