import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../http/refusal.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import {
  CorruptDocumentError,
  DOCUMENT_NAME,
  documentText,
  FINGERPRINT_BYTES,
  parseDocument,
  type SteeringDocument,
} from './document.js';
import type { Actor, AuditEntry } from './types.js';

/**
 * Edits a fresh copy of the document. Returns what to put in the audit log, or undefined if nothing changed.
 * It is called again if another replica writes first.
 */
export type Amendment = (
  document: SteeringDocument,
) => Pick<AuditEntry, 'kind' | 'key' | 'action' | 'before' | 'after'> | undefined;

const MAX_TRIES = 20;

/**
 * Reads and amends the stored steering document, and keeps the audit log. Replicas write by compare-and-swap.
 */
export class Journal {
  /** Undefined until the store has been read. */
  document: SteeringDocument | undefined;
  /** Called when `document` has changed, on any replica. */
  onChange: () => void = () => {};
  /** Called for each amendment that this replica has made. */
  onEntry: (entry: AuditEntry) => void = () => {};
  #text: string | undefined;
  #problem: string | undefined;
  /**
   * Our latest entry, until it is seen in the store. Only then is it announced, because a write may have
   * succeeded even though its reply was lost.
   */
  #unannounced: AuditEntry | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly store: Store,
    private readonly logger: Logger,
  ) {}

  /**
   * Reads what other replicas have written. Never rejects: on failure, the last document read stays in use.
   */
  async refresh(): Promise<void> {
    const problem = await this.#enqueue(() => this.#readIfChanged()).then(
      () => undefined,
      (error: Error) => error.message,
    );
    if (problem && !this.#problem)
      this.logger.error({ problem }, 'overrides and rollouts cannot be read; the last known ones serve on');
    this.#problem = problem;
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
  entries(isWanted: (entry: AuditEntry) => boolean, limit: number): Promise<AuditEntry[]> {
    return orUnavailable(this.#entries(isWanted, limit));
  }

  /** Resolves when all queued reads and writes have ended. */
  async settle(): Promise<void> {
    await this.#queue;
  }

  async #entries(isWanted: (entry: AuditEntry) => boolean, limit: number): Promise<AuditEntry[]> {
    await this.#enqueue(() => this.#read());
    const { lastEntry } = this.document as SteeringDocument;
    const found = new Map(lastEntry && isWanted(lastEntry) ? [[lastEntry.id, lastEntry]] : []);
    const newest = (): AuditEntry[] => [...found.values()].sort((a, b) => b.date - a.date).slice(0, limit);
    const months = (await this.store.tables())
      .filter((table) => table.startsWith('audit-'))
      .sort()
      .reverse();
    for (const month of months) {
      if (found.size >= limit) break;
      for await (const rows of this.store.rows(month)) {
        for (const entry of rows.map(([text]): AuditEntry => JSON.parse(text)).filter(isWanted))
          found.set(entry.id, entry);
        const kept = new Set(newest());
        for (const entry of found.values()) if (!kept.has(entry)) found.delete(entry.id);
      }
    }
    return newest();
  }

  /** Returns false if another replica wrote first. */
  async #tryAmend({ name: by, comment }: Actor, amendment: Amendment): Promise<boolean> {
    await orUnavailable(this.#read());
    const draft = parseDocument(this.#text);
    const change = amendment(draft);
    if (!change) return true;
    if (draft.lastEntry) await orUnavailable(this.#archive(draft.lastEntry));
    // The log is ordered by date and replicas' clocks differ, so make each date later than the one before.
    const date = Math.max(Date.now(), dateOf(draft) + 1);
    const entry = { id: randomUUID(), date, by, comment, ...change };
    const text = documentText({ ...draft, lastEntry: entry });
    this.#unannounced = entry;
    if (!(await orUnavailable(this.store.swap(DOCUMENT_NAME, this.#text, text)))) return false;
    this.#setDocument(text);
    return true;
  }

  /**
   * Copies an entry to its month's audit table. The entry is the row's key, so a repeat adds no second row.
   */
  #archive(entry: AuditEntry): Promise<void> {
    const row = new Map([[JSON.stringify(entry), { count: 1, first: entry.date, last: entry.date }]]);
    return this.store.add({
      id: entry.id,
      tables: new Map([[`audit-${new Date(entry.date).toISOString().slice(0, 7)}`, row]]),
    });
  }

  /**
   * Polls by the document's first bytes, because an override of a large segment can make it megabytes long.
   */
  async #readIfChanged(): Promise<void> {
    const start = await this.store.peek?.(DOCUMENT_NAME, FINGERPRINT_BYTES);
    if (!start || !this.#text?.startsWith(start)) await this.#read();
  }

  /**
   * Reads the document. If the stored one is missing or older than ours, writes ours back: otherwise a store
   * that lost data would undo a rollback or switch a flag on again.
   */
  async #read(): Promise<void> {
    let text = await this.store.read(DOCUMENT_NAME);
    if (text === this.#text && this.document) return;
    let stored: SteeringDocument | undefined;
    try {
      stored = parseDocument(text);
    } catch (error) {
      if (!(error instanceof CorruptDocumentError)) throw error;
      const movedTo = await this.store.setAside(DOCUMENT_NAME);
      this.logger.error({ problem: error.message, movedTo }, 'the stored overrides and rollouts are corrupt');
      text = undefined;
    }
    if (dateOf(stored) >= dateOf(this.document)) return this.#setDocument(text, stored);
    if (!(await this.store.swap(DOCUMENT_NAME, text, this.#text as string))) return this.#read();
    this.logger.warn({}, 'the store had lost overrides and rollouts; they were written again');
  }

  #setDocument(text: string | undefined, document = parseDocument(text)): void {
    this.document = document;
    this.#text = text;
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

/** The date of a document's last write. It increases with every write, so it serves as a version. */
function dateOf(document: SteeringDocument | undefined): number {
  return document?.lastEntry?.date ?? 0;
}

function orUnavailable<T>(call: Promise<T>): Promise<T> {
  return call.catch((error: Error) => {
    throw new Refusal('state-unavailable', `The state store cannot be used: ${error.message}`);
  });
}
