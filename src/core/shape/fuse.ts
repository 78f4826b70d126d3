import type { Container } from './json/container.js';
import { NO_STEP } from './json/editing.js';
import type { Key } from './json/key.js';
import type { Edit, KeyChange } from './operations/operation.js';

/** An edit, and the number of its step in a program. */
export interface NumberedEdit {
  readonly edit: Edit;
  readonly step: number;
}

/** What a whole series of edits does to one key, and the steps that take part. */
interface NetChange extends KeyChange {
  readonly steps: readonly number[];
}

/** A shorter series is quicker to run one edit at a time. */
const MIN_FUSED_EDITS = 4;

/** Fuses each series of edits that only rename or drop keys, so that a long history costs one look-up per key. */
export function fuse(edits: readonly NumberedEdit[]): NumberedEdit[] {
  const groups: NumberedEdit[][] = [];
  for (const { edit, step } of edits) {
    const group = groups.at(-1);
    if (edit.keyChange && group?.[0]?.edit.keyChange) group.push({ edit, step });
    else groups.push([{ edit, step }]);
  }
  return groups.flatMap((group) => (group.length < MIN_FUSED_EDITS ? group : fuseSeries(group)));
}

function fuseSeries(series: readonly NumberedEdit[]): NumberedEdit | readonly NumberedEdit[] {
  const netChanges = netChangesOf(series);
  if (!netChanges) return series;
  const edit: Edit = (parent, index) => {
    const object = parent.open(index);
    if (object?.keys && (object.isLarge || !applyNetChanges(object, netChanges))) parent.run(index, series);
  };
  return { edit, step: NO_STEP };
}

/** The net effect of the series on each key that it names, by key hash. Undefined if two keys share a hash. */
function netChangesOf(series: readonly NumberedEdit[]): Map<number, NetChange> | undefined {
  const changes = series.map(({ edit, step }) => ({ ...(edit.keyChange as KeyChange), step }));
  const netChanges = new Map<number, NetChange>();
  for (const from of changes.flatMap(({ from, to }) => (to ? [from, to] : from))) {
    const known = netChanges.get(from.hash);
    if (known && known.from.text !== from.text) return undefined;
    let to: Key | undefined = from;
    const steps: number[] = [];
    for (const change of changes) {
      if (change.from.text !== to?.text) continue;
      to = change.to;
      steps.push(change.step);
    }
    netChanges.set(from.hash, { from, to, steps });
  }
  return netChanges;
}

/** Returns false, having changed nothing, if two keys would get the same name: the order of the edits then decides. */
function applyNetChanges(object: Container, netChanges: ReadonlyMap<number, NetChange>): boolean {
  const indexes: number[] = [];
  const changes: NetChange[] = [];
  for (let index = object.values.length - 1; index >= 0; index--) {
    const change = netChanges.get(object.hashAt(index));
    if (!change || !object.hasKeyAt(index, change.from)) continue;
    const hash = change.to?.hash;
    const isDuplicated = indexes.length >= netChanges.size;
    if (isDuplicated || (change.to && changes.some(({ to }) => to?.hash === hash))) return false;
    indexes.push(index);
    changes.push(change);
  }
  for (let at = 0; at < indexes.length; at++) {
    const index = indexes[at] as number;
    const { to, steps } = changes[at] as NetChange;
    for (const step of steps) object.source.editing.noteChange(step);
    if (!to) object.remove(index);
    else if (!object.hasKeyAt(index, to)) object.rename(index, to);
  }
  return true;
}
