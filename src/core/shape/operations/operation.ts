import type { Place } from '../../../config/place.js';
import type { HookRunner } from '../hooks/runner.js';
import type { Container } from '../json/container.js';
import { JsonError } from '../json/error.js';
import type { Key } from '../json/key.js';
import type { Literal } from '../json/literal.js';
import { compilePath, EVERY, isKeys, type Path, sharedLength } from '../path.js';

/** Edits or replaces the member of `parent` at `index`. It must leave the other members where they are. */
export interface Edit {
  (parent: Container, index: number): void;
  /** Set if this is all that the edit does, which lets it be fused with its neighbours. */
  readonly rekey?: Rekey;
}

/** One of an object's own keys gets another name, or is dropped. */
export interface Rekey {
  readonly from: Key;
  readonly to: Key | undefined;
}

/** What an operation did to a field, so that older changes can still find their resources. */
export type History =
  | { kind: 'moved' | 'copied'; path: Path; oldPath: Path }
  | { kind: 'added'; path: Path }
  | { kind: 'mapped'; path: Path; oldValues(value: Literal): Literal[] };

/** One compiled entry of `ops`. */
export interface Operation {
  /** Old shape to new. */
  readonly request?: Edit | undefined;
  /** New shape to old. */
  readonly response?: Edit | undefined;
  /** `request` makes up a value, which on PATCH would overwrite the stored one. */
  readonly fillsDefault?: boolean;
  readonly history?: History;
  /** For `code`, in place of the edits. */
  readonly hooks?: {
    readonly request: HookRunner | undefined;
    readonly response: HookRunner | undefined;
    /** Of the file's content. */
    readonly digest: string;
  };
}

/** Fails a body over a value that has no form in the other shape. `field` is the config's path. */
export function unfit(field: string, problem: string): JsonError {
  return new JsonError('value', `the field ${field} ${problem}`);
}

/** Runs `edit` on all that `path` leads to. */
export function within(path: Path, edit: Edit): Edit {
  const [step, ...rest] = path;
  if (step === undefined) return edit;
  const inner = within(rest, edit);
  if (step === EVERY) {
    return (parent, index) => {
      const container = parent.open(index);
      for (let each = 0; container && each < container.values.length; each++) inner(container, each);
    };
  }
  return (parent, index) => {
    const container = parent.open(index);
    const found = container ? container.find(step) : -1;
    if (container && found >= 0) inner(container, found);
  };
}

/** Runs `edit` on each object or list that `path` leads to. */
export function inside(path: Path, edit: (container: Container) => void): Edit {
  return within(path, (parent, index) => {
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

/** Two paths, split where they part. At most one branch is empty. */
export interface Fork {
  readonly stem: Path;
  readonly from: readonly Key[];
  readonly to: readonly Key[];
}

export function compileFork(fromPath: Path, toPath: Path, place: Place): Fork | undefined {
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
    return { stem: fromPath.slice(0, shared), from, to };
  }
  return undefined;
}

export function isPosition(key: Key | undefined): boolean {
  return key !== undefined && key.index >= 0;
}
