import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Refusal } from '../../http/refusal.js';
import type { Store } from '../state/store.js';
import type { Logger } from '../telemetry/logger.js';
import {
  CorruptDocument,
  DOCUMENT_NAME,
  documentText,
  parseDocument,
  type SteeringDocument,
  TELLING_BYTES,
} from './document.js';
import type { Actor, AuditEntry } from './types.js';

/** Edits a fresh copy of the document, and says what it did. Undefined if there is nothing to do. It may run again. */
export type Amendment = (
  document: SteeringDocument,
) => Pick<AuditEntry, 'kind' | 'key' | 'action' | 'before' | 'after'> | undefined;

const MAX_TRIES = 20;

/** The steering document in the store: read by every replica, and amended by one at a time. */
export class Journal {
  /** Undefined until the store has been read. */
  document: SteeringDocument | undefined;
  /** Called when `document` has changed, on any replica. */
  onChange: () => void = () => {};
  /** Called for each amendment that this replica has made. */
  onEntry: (entry: AuditEntry) => void = () => {};
  #text: string | undefined;
  #problem: string | undefined;
  /** Announced when it is seen in the store, where it may have arrived though the write's reply was lost. */
  #written: AuditEntry | undefined;
  #queue: Promise<unknown> = Promise.resolve();

  constructor(
    readonly store: Store,
    private readonly logger: Logger,
  ) {}

  /** Takes up what other replicas have written. Never rejects: the last document read serves on. */
  async refresh(): Promise<void> {
    const problem = await this.#inTurn(() => this.#readIfChanged()).then(
      () => undefined,
      (error: Error) => error.message,
    );
    if (problem && !this.#problem)
      this.logger.error({ problem }, 'overrides and rollouts cannot be read; the last known ones serve on');
    this.#problem = problem;
  }

  /** Resolves once the amendment is stored and live here. */
  amend(actor: Actor, amendment: Amendment): Promise<void> {
    return this.#inTurn(async () => {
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
    return fromStore(this.#entries(isWanted, limit));
  }

  /** Resolves when nothing is under way. */
  async settle(): Promise<void> {
    await this.#queue;
  }

  async #entries(isWanted: (entry: AuditEntry) => boolean, limit: number): Promise<AuditEntry[]> {
    await this.#inTurn(() => this.#read());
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

  /** False if another replica wrote first. */
  async #tryAmend({ name: by, comment }: Actor, amendment: Amendment): Promise<boolean> {
    await fromStore(this.#read());
    const draft = parseDocument(this.#text);
    const change = amendment(draft);
    if (!change) return true;
    if (draft.lastEntry) await fromStore(this.#archive(draft.lastEntry));
    // Replicas' clocks differ, and the log is ordered by date.
    const date = Math.max(Date.now(), dateOf(draft) + 1);
    const entry = { id: randomUUID(), date, by, comment, ...change };
    const text = documentText({ ...draft, lastEntry: entry });
    this.#written = entry;
    if (!(await fromStore(this.store.swap(DOCUMENT_NAME, this.#text, text)))) return false;
    this.#adopt(text);
    return true;
  }

  /** The entry is its own key, so archiving it twice leaves one row. */
  #archive(entry: AuditEntry): Promise<void> {
    const row = new Map([[JSON.stringify(entry), { count: 1, first: entry.date, last: entry.date }]]);
    return this.store.add({
      id: entry.id,
      tables: new Map([[`audit-${new Date(entry.date).toISOString().slice(0, 7)}`, row]]),
    });
  }

  /** An override of a large segment is megabytes, too much to fetch at every poll. */
  async #readIfChanged(): Promise<void> {
    const start = await this.store.peek?.(DOCUMENT_NAME, TELLING_BYTES);
    if (!start || !this.#text?.startsWith(start)) await this.#read();
  }

  /** A store that has lost writes gets them back, or it would undo a rollback and switch a flag on again. */
  async #read(): Promise<void> {
    let text = await this.store.read(DOCUMENT_NAME);
    if (text === this.#text && this.document) return;
    let stored: SteeringDocument | undefined;
    try {
      stored = parseDocument(text);
    } catch (error) {
      if (!(error instanceof CorruptDocument)) throw error;
      const movedTo = await this.store.setAside(DOCUMENT_NAME);
      this.logger.error({ problem: error.message, movedTo }, 'the stored overrides and rollouts are corrupt');
      text = undefined;
    }
    if (dateOf(stored) >= dateOf(this.document)) return this.#adopt(text, stored);
    if (!(await this.store.swap(DOCUMENT_NAME, text, this.#text as string))) return this.#read();
    this.logger.warn({}, 'the store had lost overrides and rollouts; they were written again');
  }

  #adopt(text: string | undefined, document = parseDocument(text)): void {
    this.document = document;
    this.#text = text;
    this.onChange();
    const entry = this.#written;
    if (!entry || entry.id !== document.lastEntry?.id) return;
    this.#written = undefined;
    const { by, kind, key, action, comment } = entry;
    this.logger.info({ by, kind, key, action, comment }, 'audit');
    this.onEntry(entry);
  }

  /** One at a time, so that a slow read never brings back what a write has replaced. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#queue.then(work);
    this.#queue = result.catch(() => {});
    return result;
  }
}

/** Rises with every write. */
function dateOf(document: SteeringDocument | undefined): number {
  return document?.lastEntry?.date ?? 0;
}

function fromStore<T>(call: Promise<T>): Promise<T> {
  return call.catch((error: Error) => {
    throw new Refusal('state-unavailable', `The state store cannot be used: ${error.message}`);
  });
}
