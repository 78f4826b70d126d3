import type { ConditionConfig } from '../../config/schema/conditions.js';
import type { JsonValue } from '../../config/schema/values.js';
import type { Container } from './json/container.js';
import { Key } from './json/key.js';
import type { Path } from './path.js';
import type { Site } from './site.js';

/*
 * Beside the edit that it runs, each operation says as plain data what that edit does. `verify` and `openapi`
 * apply these effects to schemas (tools/contract/effects), and a property test holds the two together.
 */

/** The key of a message under which effects find its body. */
export const BODY = new Key('body');

/** Edits a single value. Where a schema lists its values, each is run through it. */
type ValueEdit = (parent: Container, index: number) => void;

/** What each kind of effect needs to know. Lists of keys start at the value that the effect's `at` leads to. */
export interface EffectKinds {
  /** Puts a value elsewhere, and removes the parents that this leaves empty. */
  move: { from: readonly Key[]; to: readonly Key[]; ifBlocked: 'keep' | 'drop' };
  /** Like `move`, between two parts of a message. The value arrives as text, and null not at all. */
  transfer: {
    from: readonly Key[];
    to: readonly Key[];
    /** This many parents at the start of `from` stay, even if they are left empty. */
    kept: number;
    /** Which of the two names in the query end in `[]`. */
    brackets: { from: boolean; to: boolean };
  };
  /** Whether a query parameter's name ended in `[]`, and whether it does now. */
  brackets: { had: boolean; has: boolean };
  /** `fallback` is put where the value is absent or null. */
  copy: { from: readonly Key[]; to: readonly Key[]; overwrites: boolean; fallback?: JsonValue | undefined };
  drop: { keys: readonly Key[] };
  set: { keys: readonly Key[]; value: JsonValue; overwrites: boolean };
  /** With `separator`, a single value is a list written as text. */
  append: { keys: readonly Key[]; value: JsonValue; creates: boolean; separator?: string | undefined };
  /** Null is not wrapped. */
  wrap: { keys: readonly Key[] };
  /** With `field`, that field is unwrapped, and is removed if it is a wrapper without content. */
  unwrap: { keys: readonly Key[]; field?: Key };
  /** The first pair that matches decides. With `dropsDuplicates`, `at` leads to a list whose items are mapped. */
  map: {
    pairs: readonly { readonly from: JsonValue; readonly to: JsonValue }[];
    fallback?: JsonValue | undefined;
    separator?: string | undefined;
    dropsDuplicates?: boolean;
    /** `at` leads to a query parameter or a header, which may be one value or a list. */
    isParameter?: boolean;
  };
  convert: { from: string; to: string; separator: string | undefined; edit: ValueEdit };
  scale: { factor: number; edit: ValueEdit };
  split: Partition;
  join: Partition;
  /** Runs `effects` only on values that fit every condition. */
  when: { conditions: readonly EffectCondition[]; effects: readonly Effect[] };
  unknown: { reason: string };
}

export interface Partition {
  whole: readonly Key[];
  parts: readonly (readonly Key[])[];
  separator: string;
  /** The parts lie inside the whole, as `name.first` does in `name`. */
  isWrapped: boolean;
}

export interface EffectCondition {
  readonly keys: readonly Key[];
  readonly condition: ConditionConfig;
}

export type EffectOf<Kind extends keyof EffectKinds> = Readonly<{ kind: Kind; at: Path } & EffectKinds[Kind]>;

export type Effect = { [Kind in keyof EffectKinds]: EffectOf<Kind> }[keyof EffectKinds];

/** The effects of an operation's edits, each list in the order in which they happen. */
export interface Effects {
  readonly request: readonly Effect[];
  readonly response: readonly Effect[];
  /** Those of the edit that replaces `request` on PATCH. */
  readonly patchRequest?: readonly Effect[];
}

export function onlyWhen(
  conditions: readonly EffectCondition[],
  effects: readonly Effect[],
  at: Path = [],
): readonly Effect[] {
  if (effects.length === 0 || conditions.length + at.length === 0) return effects;
  return [{ kind: 'when', at, conditions, effects }];
}

/** One step of what a plan does to a message. */
export interface EffectStep {
  readonly effects: readonly Effect[];
  /** Where in the body their resource is. Without this, their paths start with `query`, `header` or `body`. */
  readonly sites?: readonly Site[];
  /** The step reads only the query and the headers. */
  readonly isInHead?: boolean;
}
