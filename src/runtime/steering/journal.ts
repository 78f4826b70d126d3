import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Refusal } from '../../http/refusal.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import { archiveEntry, readEntries } from './audit-tables.js';
import {
  CorruptDocumentError,
  DOCUMENT_NAME,
  documentText,
  FINGERPRINT_BYTES,
  parseDocument,
  type SteeringDocument,
} from './document.js';
import { merge, nextDate } from './merge.js';
import type { Actor, AuditEntry } from './types.js';

/**
 * Edits a fresh copy of the document, which is stored if it then differs. Returns what to put in the audit
 * log, if anything. It is called again if another replica writes first.
 */
export type Amendment = (
  document: SteeringDocument,
  date: number,
) => Pick<AuditEntry, 'kind' | 'key' | 'action' | 'before' | 'after' | 'comment'> | undefined;

export interface JournalOptions {
  /** Whether other replicas use the store too. */
  readonly isShared: boolean;
  /**
   * How many refreshes in a row must find the store empty before a new replica believes it. The store may have
   * lost its data, which the replicas that hold it need a moment to write again.
   */
  readonly emptyReadsNeeded: number;
}

const MAX_TRIES = 20;

/**
 * Reads and amends the stored steering document, and keeps the audit log. Replicas write by compare-and-swap.
 */
export class Journal {
  /** Undefined until the store has been read. */
  document: SteeringDocument | undefined;
  /** Why the last refresh failed. */
  problem: string | undefined;
  /** Where a corrupt document was moved, if this replica had no copy to replace it with. */
  lostTo: string | undefined;
  /** Called when `document` has changed, on any replica. */
  onChange: () => void = () => {};
  /** Called for each audited amendment that this replica has made. */
  onEntry: (entry: AuditEntry) => void = () => {};
  /** The stored text of `document`. Undefined while the store lacks some or all of it. */
  #text: string | undefined;
  #emptyReads = 0;
  /**
   * Our latest entry, until it is seen in the store. Only then is it announced, because a write may have
   * succeeded even though its reply was lost.
   */
  #unannounced: AuditEntry | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly store: Store,
    private readonly logger: Logger,
    private readonly options: JournalOptions,
  ) {}

  /**
   * Reads what other replicas have written. Never rejects: on failure, the last document read stays in use.
   */
  async refresh(): Promise<void> {
    const problem = await this.#enqueue(() => this.#readIfChanged()).then(
      () => undefined,
      (error: Error) => error.message,
    );
    if (problem) this.#emptyReads = 0;
    if (problem && !this.problem)
      this.logger.error({ problem }, 'overrides and rollouts cannot be read; the last known ones serve on');
    if (!problem && this.problem) this.logger.info({}, 'overrides and rollouts can be read again');
    this.problem = problem;
  }

  /** Resolves once the amendment is stored, and in effect on this replica. */
  amend(actor: Actor, amendment: Amendment): Promise<void> {
    return this.#enqueue(async () => {
      for (let tries = 0; tries < MAX_TRIES; tries++) {
        if (await this.#tryAmend(actor, amendment)) return;
        await sleep(Math.random() * 10 * tries);
      }
      throw new Refusal(
        'conflict',
        'Other replicas kept editing at the same time. Nothing was changed; try again.',
      );
    });
  }

  /** Audit entries, newest first. */
  async entries(isWanted: (entry: AuditEntry) => boolean, limit: number): Promise<AuditEntry[]> {
    await orUnavailable(this.#enqueue(() => this.#readIfChanged()));
    return orUnavailable(readEntries(this.store, this.document?.lastEntry, isWanted, limit));
  }

  /** Resolves when all queued reads and writes have ended. */
  async settle(): Promise<void> {
    await this.#queue;
  }

  /** Returns false if another replica wrote first. */
  async #tryAmend({ name: by, comment }: Actor, amendment: Amendment): Promise<boolean> {
    await orUnavailable(this.#read());
    const draft = parseDocument(this.#text);
    const date = nextDate(draft);
    const change = amendment(draft, date);
    if (change) {
      if (draft.lastEntry) await orUnavailable(archiveEntry(this.store, draft.lastEntry));
      draft.lastEntry = { id: randomUUID(), date, by, comment, ...change };
      this.#unannounced = draft.lastEntry;
    } else if (isDeepStrictEqual(draft, this.document)) {
      return true;
    }
    const text = documentText(draft);
    if (!(await orUnavailable(this.store.swap(DOCUMENT_NAME, this.#text, text)))) return false;
    this.#adopt(parseDocument(text), text);
    return true;
  }

  /**
   * Polls by the document's first bytes, because an override of a large segment can make it megabytes long.
   */
  async #readIfChanged(): Promise<void> {
    const start = await this.store.peek?.(DOCUMENT_NAME, FINGERPRINT_BYTES);
    if (start === '' && !this.document && ++this.#emptyReads < this.options.emptyReadsNeeded) return;
    if (!start || !this.#text?.startsWith(start)) await this.#read();
  }

  /**
   * Reads the document, merges it with ours, and writes back whatever the store lacks. Otherwise a store that
   * lost data would undo a rollback or switch a flag on again.
   */
  async #read(): Promise<void> {
    const { text, stored } = await this.#fetch();
    if (!stored) return;
    const merged = merge(stored, this.document);
    // A shared store gets even an empty document, which tells the next new replica that nothing was lost.
    const isComplete = isDeepStrictEqual(merged, stored) && (text !== undefined || !this.options.isShared);
    if (isComplete) return this.#adopt(merged, text);
    const hadLost = !isDeepStrictEqual(
      { ...merged, origins: undefined },
      { ...merge(stored), origins: undefined },
    );
    const mergedText = documentText(merged);
    try {
      for (const entry of [stored.lastEntry, this.document?.lastEntry])
        if (hadLost && entry && entry.id !== merged.lastEntry?.id) await archiveEntry(this.store, entry);
      if (!(await this.store.swap(DOCUMENT_NAME, text, mergedText))) return this.#read();
    } catch (error) {
      // A store that can be read but not written still tells us what is switched off.
      this.#adopt(merged, undefined);
      throw error;
    }
    if (hadLost) this.logger.warn({}, 'the store had lost overrides and rollouts; they were written again');
    this.#adopt(merged, mergedText);
  }

  /** Gives no `stored` if the document is the one that we hold. A corrupt one is set aside. */
  async #fetch(): Promise<{ text?: string | undefined; stored?: SteeringDocument }> {
    const text = await this.store.read(DOCUMENT_NAME);
    if (text !== undefined && text === this.#text) return {};
    try {
      return { text, stored: parseDocument(text) };
    } catch (error) {
      if (!(error instanceof CorruptDocumentError)) throw error;
      const movedTo = await this.store.setAside(DOCUMENT_NAME);
      this.logger.error({ problem: error.message, movedTo }, 'the stored overrides and rollouts are corrupt');
      if (!this.document) this.lostTo = movedTo;
      return { stored: parseDocument(undefined) };
    }
  }

  #adopt(document: SteeringDocument, text: string | undefined): void {
    this.#text = text;
    if (isDeepStrictEqual(document, this.document)) return;
    this.document = document;
    this.onChange();
    const entry = this.#unannounced;
    if (!entry || entry.id !== document.lastEntry?.id) return;
    this.#unannounced = undefined;
    const { by, kind, key, action, comment } = entry;
    this.logger.info({ by, kind, key, action, comment }, 'audit');
    this.onEntry(entry);
  }

  /**
   * Runs reads and writes one at a time, so that a slow read cannot bring back what a later write has
   * replaced.
   */
  #enqueue<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }
}

function orUnavailable<T>(call: Promise<T>): Promise<T> {
  return call.catch((error: Error) => {
    throw new Refusal('state-unavailable', `The state store cannot be used: ${error.message}`);
  });
}
