import { itemName, KINDS, type Kind, parseDocument, type SteeringDocument } from './document.js';

/*
 * When a store loses data, a replica that did not know the lost part may write to it before one that did. The
 * two documents have then diverged, and neither is simply the newer. So they are merged item by item.
 */

/** Counts a change of an item. Call this, or `recordDecision`, after every change. */
export function recordChange(document: SteeringDocument, kind: Kind, key: string): void {
  const name = itemName(kind, key);
  document.edits.set(name, (document.edits.get(name) ?? 0) + 1);
  if (!document.decidedAt.has(name)) document.decidedAt.set(name, 0);
}

/** Counts and dates a change that someone, or a guard, decided on. */
export function recordDecision(document: SteeringDocument, kind: Kind, key: string, date: number): void {
  recordChange(document, kind, key);
  document.decidedAt.set(itemName(kind, key), date);
  confirmStop(document, kind, key, date);
}

/**
 * Dates an item's switch-off or rollback, if it has one. A repeated one is dated too, although it changes
 * nothing here: a replica that is cut off may hold a decision that undid the first.
 */
export function confirmStop(document: SteeringDocument, kind: Kind, key: string, date: number): void {
  if (isStopped(document, kind, key)) document.stoppedAt.set(itemName(kind, key), date);
}

/** The date for the next write. It is later than every date in the document, because replicas' clocks differ. */
export function nextDate(document: SteeringDocument): number {
  const dates = [...document.decidedAt.values(), ...document.stoppedAt.values()];
  for (const { updatedAt } of document.origins.values()) dates.push(updatedAt);
  return Math.max(Date.now(), dates.reduce((a, b) => Math.max(a, b), dateOf(document)) + 1);
}

/** Joins the stored document with the one that this replica holds. It changes neither. */
export function merge(stored: SteeringDocument, held = parseDocument(undefined)): SteeringDocument {
  const theirs = withDates(stored);
  const merged = parseDocument(undefined);
  merged.lastEntry = dateOf(held) > dateOf(theirs) ? held.lastEntry : theirs.lastEntry;
  for (const section of ['edits', 'decidedAt', 'stoppedAt'] as const)
    for (const [name, value] of [...theirs[section], ...held[section]])
      merged[section].set(name, Math.max(value, merged[section].get(name) ?? 0));

  for (const kind of KINDS) {
    const section = `${kind}s` as const;
    for (const key of new Set([...theirs[section].keys(), ...held[section].keys()])) {
      const item = (outranks(held, theirs, kind, key) ? held : theirs)[section].get(key);
      if (!item) continue;
      (merged[section] as Map<string, unknown>).set(key, item);
      const name = itemName(kind, key);
      const [ours, other] = [held.origins.get(name), theirs.origins.get(name)];
      const origin = (ours?.updatedAt ?? -1) > (other?.updatedAt ?? -1) ? ours : other;
      if (origin) merged.origins.set(name, origin);
    }
  }
  return merged;
}

/**
 * Whether `one` has the better claim to an item. A switch-off or rollback that the other document never knew
 * wins. After that come the later decision, the greater number of changes, and the later document.
 */
function outranks(one: SteeringDocument, other: SteeringDocument, kind: Kind, key: string): boolean {
  const name = itemName(kind, key);
  const lead = (section: 'stoppedAt' | 'decidedAt' | 'edits'): number =>
    (one[section].get(name) ?? -1) - (other[section].get(name) ?? -1);
  const stopLead = lead('stoppedAt');
  if (stopLead !== 0 && isStopped(stopLead > 0 ? one : other, kind, key)) return stopLead > 0;
  return (lead('decidedAt') || lead('edits') || dateOf(one) - dateOf(other)) > 0;
}

/** Release 0.1.0 dates no items, so those that it wrote get the date of their document. */
function withDates(document: SteeringDocument): SteeringDocument {
  const decidedAt = new Map(document.decidedAt);
  const stoppedAt = new Map(document.stoppedAt);
  for (const kind of KINDS) {
    for (const key of document[`${kind}s`].keys()) {
      const name = itemName(kind, key);
      if (!decidedAt.has(name)) decidedAt.set(name, dateOf(document));
      if (!stoppedAt.has(name) && isStopped(document, kind, key)) stoppedAt.set(name, dateOf(document));
    }
  }
  return { ...document, decidedAt, stoppedAt };
}

function isStopped({ flags, rollouts }: SteeringDocument, kind: Kind, key: string): boolean {
  if (kind === 'rollout') return rollouts.get(key)?.status === 'rolled-back';
  return kind === 'flag' && flags.get(key)?.on === false;
}

function dateOf(document: SteeringDocument): number {
  return document.lastEntry?.date ?? 0;
}
