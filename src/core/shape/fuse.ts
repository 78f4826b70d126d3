import type { Container } from './json/container.js';
import type { Key } from './json/key.js';
import type { Edit, KeyChange } from './operations/operation.js';

/** A shorter series is quicker to run one edit at a time. */
const MIN_FUSED_EDITS = 4;

/**
 * Fuses each series of edits that only rename or drop keys, so that a long history costs one look-up per key.
 */
export function fuse(edits: readonly Edit[]): Edit[] {
  const groups: Edit[][] = [];
  for (const edit of edits) {
    const group = groups.at(-1);
    if (edit.keyChange && group?.[0]?.keyChange) group.push(edit);
    else groups.push([edit]);
  }
  return groups.flatMap((group) => (group.length < MIN_FUSED_EDITS ? group : fuseSeries(group)));
}

function fuseSeries(edits: readonly Edit[]): Edit | readonly Edit[] {
  const netChanges = netChangesOf(edits.flatMap(({ keyChange }) => keyChange ?? []));
  if (!netChanges) return edits;
  return (parent, index) => {
    const object = parent.open(index);
    if (!object?.keys || applyNetChanges(object, netChanges)) return;
    for (const edit of edits) edit(parent, index);
  };
}

/**
 * The net effect of the series on each key that it names, by key hash. Undefined if two keys share a hash.
 */
function netChangesOf(series: readonly KeyChange[]): Map<number, KeyChange> | undefined {
  const netChanges = new Map<number, KeyChange>();
  for (const from of series.flatMap(({ from, to }) => (to ? [from, to] : from))) {
    const known = netChanges.get(from.hash);
    if (known && known.from.text !== from.text) return undefined;
    let to: Key | undefined = from;
    for (const step of series) if (step.from.text === to?.text) to = step.to;
    netChanges.set(from.hash, { from, to });
  }
  return netChanges;
}

/**
 * Returns false, having changed nothing, if two keys would get the same name: the order of the edits then
 * decides.
 */
function applyNetChanges(object: Container, netChanges: ReadonlyMap<number, KeyChange>): boolean {
  const indexes: number[] = [];
  const results: (Key | undefined)[] = [];
  for (let index = object.values.length - 1; index >= 0; index--) {
    const change = netChanges.get(object.hashAt(index));
    if (!change || !object.hasKeyAt(index, change.from)) continue;
    const hash = change.to?.hash;
    const isDuplicated = indexes.length >= netChanges.size;
    if (isDuplicated || (change.to && results.some((each) => each?.hash === hash))) return false;
    indexes.push(index);
    results.push(change.to);
  }
  for (let at = 0; at < indexes.length; at++) {
    const index = indexes[at] as number;
    const key = results[at];
    if (!key) object.remove(index);
    else if (!object.hasKeyAt(index, key)) object.rename(index, key);
  }
  return true;
}
