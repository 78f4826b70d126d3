import type { Change, CompiledChange } from '../change.js';
import type { RequestHead, ResponseHead } from './edits.js';
import { QueryFields } from './query-fields.js';

/** The compiled edits to the status, query and headers on one endpoint. */
export class HeadProgram {
  /** The changes that edit a request, oldest first. */
  readonly requestChanges: readonly Change[];
  /** The changes that may edit a response, oldest first. */
  readonly responseChanges: readonly Change[];
  readonly #upgrades: readonly ((head: RequestHead) => void)[];
  readonly #downgrades: readonly { change: Change; edit: (head: ResponseHead) => boolean }[];
  readonly #linkEdits: readonly ((query: QueryFields) => void)[];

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
    this.#linkEdits = applied
      .flatMap(({ headEdits }) => headEdits.flatMap(({ link }) => link ?? []))
      .reverse();
  }

  upgrade(head: RequestHead): void {
    for (const edit of this.#upgrades) edit(head);
  }

  /** Edits a response head, and returns the changes that found something to undo. */
  downgrade(head: ResponseHead): Change[] {
    return this.#downgrades.filter(({ edit }) => edit(head)).map(({ change }) => change);
  }

  /**
   * Translates the query of a URL of this endpoint to the caller's version. Defaults and appended members stay, as
   * `upgrade` does not add them twice.
   */
  queryBack(query: string): string {
    if (this.#linkEdits.length === 0) return query;
    const fields = new QueryFields(query);
    for (const edit of this.#linkEdits) edit(fields);
    return fields.toString();
  }
}
