import { isObject } from '../../core/rules/context.js';
import type { Flag, Segment } from '../../core/rules/model.js';
import type { AuditEntry, RolloutState } from './types.js';

export const DOCUMENT_NAME = 'steering';
const FORMAT = 1;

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
  /** How often each item has been edited, by `flag KEY` or `segment KEY`. */
  readonly edits: Map<string, number>;
  /** By `rolloutId`. */
  readonly rollouts: Map<string, RolloutState>;
  /** The audit entry of the last write. The next writer copies it to the audit log before replacing it. */
  lastEntry: AuditEntry | undefined;
}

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
  const lastEntry = stored.lastEntry as AuditEntry | undefined;
  return {
    flags: section('flags'),
    segments: section('segments'),
    edits: section('edits', Number.isInteger),
    rollouts: section('rollouts'),
    lastEntry,
  };
}

/**
 * A document begins with the id of its last entry, so comparing this many bytes shows whether it has changed.
 */
export const FINGERPRINT_BYTES = 80;

export function documentText({ lastEntry, ...sections }: SteeringDocument): string {
  return JSON.stringify({ format: FORMAT, lastEntry, ...sections }, (_key, value) =>
    value instanceof Map ? Object.fromEntries(value) : value,
  );
}
