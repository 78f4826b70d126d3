import type { ConditionConfig } from '../../config/schema/conditions.js';
import type { FieldHistory } from './field-history.js';
import type { Value } from './json/container.js';
import type { Key } from './json/key.js';
import type { Literal } from './json/literal.js';
import type { TokenSource } from './json/token-source.js';
import { EVERY, type Path } from './path.js';

/** One entry of `where`: a field, and the values that identify an object as the resource. */
export interface Condition {
  readonly keys: readonly Key[];
  readonly values: readonly Literal[];
}

/** One way to find a resource in a body: every value at `path` that meets all conditions. */
export interface Site {
  /** Undefined means any depth. Such a site has at least one condition. */
  readonly path: Path | undefined;
  readonly where: readonly Condition[];
  /** For a site without a path: the keys that `where` does not look below. */
  readonly skip?: readonly Key[] | undefined;
  /** For a site without a path: `at` lists the resource's PATCH endpoints, so no other patch leads into it. */
  readonly arePatchesListed?: boolean;
  /** For a resource that `schema` finds: it is not the value at `path`, but wherever this says below that value. */
  readonly outline?: Outline;
  /** For a map in an outline: the fields with a schema of their own, which `*` does not mean. */
  readonly declared?: readonly Key[];
  /** For an outline of a response: its key under the document's `responses`, and all the keys there. */
  readonly response?: { readonly status: string; readonly documented: readonly string[] };
  /** A further test, for values that meet `where`. */
  readonly accepts?: (source: TokenSource, value: Value) => boolean;
}

/**
 * Where a resource is at or below a value, as an OpenAPI schema has it. A recursive schema has endless paths, so an
 * outline gives only the next step. src/core/openapi/outlines.ts makes them.
 */
export interface Outline {
  /** Unique to this outline. */
  readonly id: string;
  /** The same for all outlines of one value, whichever schema they seek. */
  readonly valueId: string;
  /** The name of the schema that is sought. */
  readonly schemaName: string;
  /** Whether one instance of that schema can be inside another. */
  readonly canNest: boolean;
  /** One for each branch of a union that leads to the resource. A value follows every case that it fits. */
  readonly cases: readonly Case[];
  /** The outline of the same value for another schema. */
  seeking(schemaName: string): Outline;
  /** The outline for the shape before an operation. `owners` are the sites of the resource that it edits. */
  before(owners: readonly Site[], history: FieldHistory): Outline;
}

export interface Case {
  /** What tells this branch from the others. */
  readonly tests: readonly BranchTest[];
  /** The value itself, or its members with their own outlines. */
  readonly sites: readonly Site[];
}

export interface BranchTest {
  readonly keys: readonly Key[];
  readonly condition: ConditionConfig;
  readonly isNegated: boolean;
}

/** A text that is equal for sites that match the same values. */
export function describeSite({ path, where, outline }: Site): string {
  const conditions = where.map(
    ({ keys, values }) => `${describePath(keys)}=${values.map((v) => v.encoded.json)}`,
  );
  return `${path ? describePath(path) : '**'} ${[...new Set(conditions)].sort()}${outline?.id ?? ''}`;
}

function describePath(path: Path): string {
  const describeKey = ({ index, encoded }: Key): string | number => (index < 0 ? encoded.json : index);
  return path.map((segment) => (segment === EVERY ? segment : describeKey(segment))).join('.');
}
