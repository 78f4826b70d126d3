import type { Place } from '../../../config/place.js';
import type { ConditionConfig } from '../../../config/schema/conditions.js';
import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { Effects } from '../effect.js';
import type { FieldHistory } from '../field-history.js';
import type { Slot } from '../head/slot.js';
import type { HookRunner } from '../hooks/runner.js';
import type { Container } from '../json/container.js';
import { JsonError } from '../json/error.js';
import type { Key } from '../json/key.js';
import { compilePath, EVERY, isKeys, type Path, sharedLength } from '../path.js';
import type { Direction } from '../resource.js';
import type { Matcher } from './equality.js';

/**
 * Edits or replaces the member of `parent` at `index`. It must leave the other members where they are. It must also be
 * pure, and read scalars only through json/value.ts: in a large body it runs late, or once for many items.
 */
export interface Edit {
  (parent: Container, index: number): void;
  /** Set if the edit does nothing but rename or drop a key, which lets it be fused with its neighbours. */
  readonly keyChange?: KeyChange;
}

/** One of an object's own keys gets another name, or is dropped. */
export interface KeyChange {
  readonly from: Key;
  readonly to: Key | undefined;
}

/** One condition of `when`. */
export interface FieldCondition {
  /** The path as the config wrote it. */
  readonly name: string;
  readonly path: Path;
  readonly condition: ConditionConfig;
}

/** What `when` adds to an operation. Its edits already test the conditions. */
export interface When {
  /** The operation without its conditions. */
  readonly operation: Operation;
  /** The conditions on the old shape. */
  readonly request: readonly FieldCondition[];
  /** Those that can also be tested on the new shape, with their paths there. */
  readonly response: readonly FieldCondition[];
  /** Tests the resource, for a hook or a transfer. They have no edits, and no conditions with `*`. */
  readonly fits: Readonly<Record<Direction, Matcher>>;
}

/** A `rename` between a field of the body and a query parameter or a header. */
export interface Transfer {
  /** Identifies the entry of `ops`. */
  readonly config: OperationConfigs['rename'];
  readonly slot: Slot;
  /** The path of the field as the config wrote it. */
  readonly field: string;
  readonly keys: readonly Key[];
  /** Whether the new shape has the value in the body. */
  readonly isInBodyNow: boolean;
}

/** One compiled entry of `ops`. */
export interface Operation {
  /** Edits a request from the old shape to the new. */
  readonly request?: Edit | undefined;
  /** Edits a response from the new shape to the old. */
  readonly response?: Edit | undefined;
  /** Whether `request` fills in a default, which on PATCH would overwrite the stored value. */
  readonly fillsDefault?: boolean;
  /** What runs on PATCH in place of a `request` that fills in a default. */
  readonly patchRequest?: Edit | undefined;
  /** What the edits or hooks do, as data. Those of a transfer depend on its place: see `transferEffects`. */
  readonly effects: Effects;
  readonly history?: FieldHistory;
  readonly when?: When;
  /** Set for a `rename` between the body and the head, which has no edits. */
  readonly transfer?: Transfer;
  /** The hooks of a `code` operation, which has no edits. */
  readonly hooks?: {
    readonly request: HookRunner | undefined;
    readonly response: HookRunner | undefined;
    /** A hash of the hook file's content. */
    readonly digest: string;
  };
}

export function requestEdit(
  { request, fillsDefault, patchRequest }: Operation,
  isPatch: boolean,
): Edit | undefined {
  return isPatch && fillsDefault ? patchRequest : request;
}

/** The error for a value that cannot be written in the other shape. `field` is its path in the config. */
export function fieldError(field: string, problem: string): JsonError {
  return new JsonError('value', `the field ${field} ${problem}`);
}

/** An edit that runs `edit` on each value that `path` leads to. */
export function atPath(path: Path, edit: Edit): Edit {
  const [segment, ...rest] = path;
  if (segment === undefined) return edit;
  const inner = atPath(rest, edit);
  if (segment === EVERY) {
    return (parent, index) => {
      const container = parent.open(index);
      for (let each = 0; container && each < container.values.length; each++) container.edit(each, inner);
    };
  }
  return (parent, index) => {
    const container = parent.open(index);
    const found = container ? container.locate(segment) : -1;
    if (container && found >= 0) container.edit(found, inner);
  };
}

/** An edit that runs `edit` on each object or list that `path` leads to. */
export function inContainerAt(path: Path, edit: (container: Container) => void): Edit {
  return atPath(path, (parent, index) => {
    const container = parent.open(index);
    if (container) edit(container);
  });
}

/** A path that names one member of its parent. */
export interface Field {
  readonly path: Path;
  readonly parent: Path;
  readonly key: Key;
}

export function compileField(text: string, place: Place): Field | undefined {
  const path = compilePath(text, place);
  if (!path) return undefined;
  const key = path.at(-1);
  if (key !== undefined && key !== EVERY) return { path, parent: path.slice(0, -1), key };
  place.error(`${JSON.stringify(text)} does not name a field`, 'End the path in a name, like items.*.price.');
  return undefined;
}

/** A field as an effect names it. */
export function placeOf({ parent, key }: Field): { at: Path; keys: Key[] } {
  return { at: parent, keys: [key] };
}

/** Two paths as their common prefix and what remains of each. At most one remainder is empty. */
export interface PathPair {
  readonly prefix: Path;
  readonly from: readonly Key[];
  readonly to: readonly Key[];
}

export function compilePathPair(fromPath: Path, toPath: Path, place: Place): PathPair | undefined {
  const shared = sharedLength(fromPath, toPath);
  const from = fromPath.slice(shared);
  const to = toPath.slice(shared);
  if (from.length + to.length === 0) {
    place.error('both paths are the same', 'Change one of them, or remove the operation.');
  } else if (!isKeys(from) || !isKeys(to)) {
    place.error(
      'the paths differ before a *',
      'Keep them equal up to the last *, like items.*.a and items.*.b.',
    );
  } else if (Math.min(from.length, to.length) === 1 && isPosition(from[0]) && isPosition(to[0])) {
    place.error('this would reorder a list', 'If these are keys of an object, quote them, like codes["1"].');
  } else {
    return { prefix: fromPath.slice(0, shared), from, to };
  }
  return undefined;
}

export function isPosition(key: Key | undefined): boolean {
  return key !== undefined && key.index >= 0;
}
