import { createHash } from 'node:crypto';
import { isObject } from '../../core/rules/context.js';
import type { Flag, Segment } from '../../core/rules/model.js';
import type { AuditEntry, RolloutState } from './types.js';

export const DOCUMENT_NAME = 'steering';
const FORMAT = 1;

/** What an override or a rollout's state is stored for. */
export const KINDS = ['flag', 'segment', 'rollout'] as const;

export type Kind = (typeof KINDS)[number];

/** The key of an item in the sections that cover all kinds. A rollout's `key` is its `rolloutId`. */
export function itemName(kind: Kind, key: string): string {
  return `${kind} ${key}`;
}

/** How an override relates to its item in the config file. */
export interface Origin {
  /** The digest of the file's item when it was first overridden. Absent if no replica has seen the item. */
  base?: string | undefined;
  /** The digests of the item's definitions since then, by which it is recognised if it leaves and returns. */
  definitions: string[];
  /** When the item left the file of the last replica that had it. */
  leftAt?: number | undefined;
  updatedAt: number;
}

/**
 * The stored overrides and rollout states. They form one document, so that an edit and its audit entry are
 * written atomically.
 */
export interface SteeringDocument {
  /**
   * Overrides are whole flags and segments, not patches, so that later edits of the file cannot change their
   * meaning.
   */
  readonly flags: Map<string, Flag>;
  readonly segments: Map<string, Segment>;
  /** By `rolloutId`. */
  readonly rollouts: Map<string, RolloutState>;
  /** How often each item has changed. This and the next three sections are keyed by `itemName`. */
  readonly edits: Map<string, number>;
  /** The date of the last decision on each item. A rollout's automatic start and steps are not decisions. */
  readonly decidedAt: Map<string, number>;
  /** The date of each item's last switch-off or rollback. It stays when that is undone. */
  readonly stoppedAt: Map<string, number>;
  readonly origins: Map<string, Origin>;
  /** The newest audit entry. The next writer copies it to the audit log before replacing it. */
  lastEntry: AuditEntry | undefined;
}

/**
 * These sections are stored inside `edits`, as `decidedAt:flag KEY`. Release 0.1.0 may share the store during
 * an upgrade, and when it writes, it keeps all entries of `edits` but drops sections that it does not know.
 */
const DATE_SECTIONS = ['decidedAt', 'stoppedAt'] as const;

export class CorruptDocumentError extends Error {}

export function parseDocument(text: string | undefined): SteeringDocument {
  let stored: Record<string, unknown> = { format: FORMAT };
  try {
    if (text !== undefined) stored = JSON.parse(text);
  } catch {
    throw new CorruptDocumentError('it is not JSON');
  }
  if (typeof stored?.format !== 'number') throw new CorruptDocumentError('it has no format');
  if (stored.format !== FORMAT)
    throw new Error(`the stored overrides have format ${stored.format}, and this release reads ${FORMAT}`);
  const section = <T>(name: string, isValid: (value: unknown) => boolean = isObject): Map<string, T> => {
    const entries = Object.entries(stored[name] ?? {});
    if (!entries.every(([, value]) => isValid(value)))
      throw new CorruptDocumentError(`its ${name} are malformed`);
    return new Map(entries as [string, T][]);
  };
  const document: SteeringDocument = {
    flags: section('flags'),
    segments: section('segments'),
    rollouts: section('rollouts'),
    edits: new Map(),
    decidedAt: new Map(),
    stoppedAt: new Map(),
    origins: section('origins', (origin) => Array.isArray((origin as Origin | null)?.definitions)),
    lastEntry: stored.lastEntry as AuditEntry | undefined,
  };
  for (const [key, value] of section<number>('edits', Number.isInteger)) {
    const dates = DATE_SECTIONS.find((name) => key.startsWith(`${name}:`));
    if (dates) document[dates].set(key.slice(dates.length + 1), value);
    else document.edits.set(key, value);
  }
  return document;
}

/** A document begins with a digest of its content, so comparing this many bytes shows whether it has changed. */
export const FINGERPRINT_BYTES = 80;

export function documentText(document: SteeringDocument): string {
  const { lastEntry, flags, segments, rollouts, origins } = document;
  const edits = new Map(document.edits);
  for (const section of DATE_SECTIONS)
    for (const [name, date] of document[section]) edits.set(`${section}:${name}`, date);
  const content = JSON.stringify({ lastEntry, flags, segments, edits, rollouts, origins }, (_key, value) =>
    value instanceof Map ? Object.fromEntries(value) : value,
  );
  return `{"format":${FORMAT},"digest":"${digestOf(content)}",${content.slice(1)}`;
}

export function digestOf(text: string): string {
  return createHash('sha256').update(text).digest('base64url').slice(0, 22);
}
