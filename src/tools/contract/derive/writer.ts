import type { Schema, Variant } from '../../../core/openapi/schema.js';
import type { Cases } from './cases.js';
import type { Components } from './components.js';
import type { Mapping } from './exact.js';
import type { Dialect } from './keywords.js';
import type { Originals } from './originals.js';
import type { Rewinding } from './rewinding.js';

export interface WriterSetup {
  readonly originals: Originals;
  readonly components: Components;
  readonly rewinding: Rewinding;
  readonly cases: Cases;
  readonly dialect: Dialect;
  /** The schemas are those of parameters or of a form, whose values are all text. */
  readonly isInText: boolean;
}

/** What the writers of objects and discriminators need of SchemaWriter, which calls them in turn. */
export interface Writer {
  readonly setup: WriterSetup;
  write(schema: Schema): Mapping;
  /** `written`, edited to allow `variants`. */
  edit(written: Mapping, variants: readonly Variant[]): Mapping;
  /** Those of `variants` that come from `written`. */
  from(written: unknown, variants: readonly Variant[]): Variant[];
}
