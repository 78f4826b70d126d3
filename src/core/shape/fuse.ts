import type { Container } from './json/container.js';
import type { Key } from './json/key.js';
import type { Edit, Rekey } from './operations/operation.js';

/** Fewer edits than this are quicker one by one. */
const SHORTEST_SERIES = 4;

/** Joins each series of edits that only rename or drop keys, so that a long history costs one look per key. */
export function fuse(edits: readonly Edit[]): Edit[] {
  const groups: Edit[][] = [];
  for (const edit of edits) {
    const group = groups.at(-1);
    if (edit.rekey && group?.[0]?.rekey) group.push(edit);
    else groups.push([edit]);
  }
  return groups.flatMap((group) => (group.length < SHORTEST_SERIES ? group : fuseSeries(group)));
}

function fuseSeries(edits: readonly Edit[]): Edit | readonly Edit[] {
  const fates = traceKeys(edits.flatMap(({ rekey }) => rekey ?? []));
  if (!fates) return edits;
  return (parent, index) => {
    const object = parent.open(index);
    if (!object?.keys || applyFates(object, fates)) return;
    for (const edit of edits) edit(parent, index);
  };
}

/** By hash, what the series makes of each key that it names. Undefined if two of them share a hash. */
function traceKeys(series: readonly Rekey[]): Map<number, Rekey> | undefined {
  const fates = new Map<number, Rekey>();
  for (const from of series.flatMap(({ from, to }) => (to ? [from, to] : from))) {
    const known = fates.get(from.hash);
    if (known && known.from.text !== from.text) return undefined;
    let to: Key | undefined = from;
    for (const step of series) if (step.from.text === to?.text) to = step.to;
    fates.set(from.hash, { from, to });
  }
  return fates;
}

/** False, with nothing changed, if two keys would end as one: then the order of the edits decides. */
function applyFates(object: Container, fates: ReadonlyMap<number, Rekey>): boolean {
  const indexes: number[] = [];
  const results: (Key | undefined)[] = [];
  for (let index = object.values.length - 1; index >= 0; index--) {
    const fate = fates.get(object.hashAt(index));
    if (!fate || !object.hasKeyAt(index, fate.from)) continue;
    const hash = fate.to?.hash;
    const isDuplicated = indexes.length >= fates.size;
    if (isDuplicated || (fate.to && results.some((each) => each?.hash === hash))) return false;
    indexes.push(index);
    results.push(fate.to);
  }
  for (let at = 0; at < indexes.length; at++) {
    const index = indexes[at] as number;
    const key = results[at];
    if (!key) object.remove(index);
    else if (!object.hasKeyAt(index, key)) object.rename(index, key);
  }
  return true;
}
