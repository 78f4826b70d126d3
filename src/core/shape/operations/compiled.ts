import type { ConditionConfig } from '../../../config/schema/conditions.js';
import type { Path } from '../path.js';
import type { Matcher } from './equality.js';
import type { Edit, Operation } from './operation.js';

/** One condition of `when`. */
export interface FieldCondition {
  /** The path as the config wrote it. */
  readonly name: string;
  readonly path: Path;
  readonly condition: ConditionConfig;
}

/** What `when` adds to an operation. Its edits test the conditions themselves. */
export interface When {
  /** The operation without its conditions. */
  readonly operation: CompiledOperation;
  /** The conditions on the old shape. */
  readonly request: readonly FieldCondition[];
  /** Those that can also be tested on the new shape, with their paths there. */
  readonly response: readonly FieldCondition[];
  /** Tests the conditions that have no `*`. A `code` operation has no others. */
  readonly fits: Matcher;
}

export interface CompiledOperation extends Operation {
  /** On PATCH, takes the place of a `request` that fills in a default. */
  readonly patchRequest?: Edit | undefined;
  readonly when?: When;
}

/** The operation as it applies to a PATCH. */
export function onPatch(operation: CompiledOperation): CompiledOperation {
  const { fillsDefault, patchRequest } = operation;
  return fillsDefault && patchRequest
    ? { ...operation, request: patchRequest, fillsDefault: false }
    : operation;
}
