import type { Change, CompiledChange } from '../change.js';
import type { Direction } from '../resource.js';
import type { HeadEdit } from './head-edit.js';
import { type RequestHead, type ResponseHead, requestParts, responseParts } from './parts.js';
import { QueryFields } from './query-fields.js';
import { type HeadStep, Transit } from './transit.js';

type Edited = HeadEdit & { readonly change: Change };

/** The steps in one direction. `waiting` are those from the first transfer on, which have to wait for the body. */
interface Schedule<Head> {
  readonly immediate: readonly HeadStep<Head>[];
  readonly waiting: readonly HeadStep<Head>[];
}

/** The compiled edits to the status, query and headers on one endpoint. */
export class HeadProgram {
  /** The changes that edit a request, oldest first. */
  readonly requestChanges: readonly Change[];
  /** The changes that may edit a response, oldest first. */
  readonly responseChanges: readonly Change[];
  readonly #request: Schedule<RequestHead>;
  readonly #response: Schedule<ResponseHead>;
  readonly #linkEdits: readonly ((query: QueryFields) => void)[];

  static of(applied: readonly Pick<CompiledChange, 'change' | 'headEdits'>[]): HeadProgram | undefined {
    const edits = applied.flatMap(({ change, headEdits }) => headEdits.map((edit) => ({ ...edit, change })));
    return edits.length > 0 ? new HeadProgram(edits) : undefined;
  }

  private constructor(edits: readonly Edited[]) {
    const changesOf = (some: readonly Edited[]): Change[] => [...new Set(some.map(({ change }) => change))];
    this.requestChanges = changesOf(edits.filter(({ request }) => request));
    this.responseChanges = changesOf(edits.filter(({ response, status }) => response ?? status));
    this.#request = schedule(
      edits.map(({ change, request: edit, effects, transfer }) => ({
        change,
        edit,
        effects: effects?.request,
        transfer,
      })),
    );
    const back = edits.toReversed();
    this.#response = schedule([
      // The status decides how the body is read, so it never waits.
      ...back.map(({ change, status: edit }) => ({ change, edit })),
      ...back.map(({ change, response: edit, effects, transfer }) => ({
        change,
        edit,
        effects: effects?.response,
        transfer: transfer?.slot.part === 'header' ? transfer : undefined,
      })),
    ]);
    this.#linkEdits = back.flatMap(({ link }) => link ?? []);
  }

  /** The steps for a request or a response, in the order in which they run. */
  steps(direction: Direction): Pick<HeadStep<never>, 'effects' | 'transfer'>[] {
    const { immediate, waiting } = direction === 'request' ? this.#request : this.#response;
    return [...immediate, ...waiting];
  }

  /** Edits a request's head, up to the first transfer. `requestTransit` does the rest. */
  upgrade(head: RequestHead): void {
    for (const { edit } of this.#request.immediate) edit?.(head);
  }

  /** Edits a response's head up to the first transfer, and returns the changes that found something to undo. */
  downgrade(head: ResponseHead): Change[] {
    return this.#response.immediate.filter(({ edit }) => edit?.(head)).map(({ change }) => change);
  }

  /** Undefined if no value moves between a request's head and its body. */
  requestTransit(head: RequestHead): Transit<RequestHead> | undefined {
    const { waiting } = this.#request;
    return waiting.length > 0 ? new Transit(waiting, head, requestParts(head), 'request') : undefined;
  }

  /** Undefined if no value moves between a response's head and its body. */
  responseTransit(head: ResponseHead): Transit<ResponseHead> | undefined {
    const { waiting } = this.#response;
    return waiting.length > 0 ? new Transit(waiting, head, responseParts(head), 'response') : undefined;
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

function schedule<Head>(all: readonly HeadStep<Head>[]): Schedule<Head> {
  const steps = all.filter(({ edit, transfer }) => edit ?? transfer);
  const first = steps.findIndex(({ transfer }) => transfer);
  return first < 0
    ? { immediate: steps, waiting: [] }
    : { immediate: steps.slice(0, first), waiting: steps.slice(first) };
}
