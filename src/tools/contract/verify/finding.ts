import type { Direction } from '../../../core/shape/resource.js';
import type { MismatchKind } from '../comparison/mismatch.js';
import type { Message } from './message.js';

/** `error`: a valid old call can break. `warning`: it may, or the question could not be decided. */
export type Severity = 'error' | 'warning';

export type FindingKind =
  MismatchKind | 'endpoint' | 'version' | 'status' | 'media-type' | 'security' | 'unused-accept';

/** One cause on one endpoint, as `verify --json` gives it. */
export interface Finding extends Description {
  readonly severity: Severity;
  readonly version: string;
  /** The endpoint in the old document. Only `unused-accept` has none. */
  readonly method?: string;
  readonly path?: string;
  readonly example?: Example | undefined;
  /** The reason of the `accept` entry that matches it. */
  readonly reason?: string;
}

export interface Description {
  readonly kind: FindingKind;
  readonly direction?: Direction | undefined;
  /** `body`, `path`, `query`, `header` or `cookie`. */
  readonly in?: string | undefined;
  /** A path from the top of the body, like `data.*.price`, or the name of a parameter. */
  readonly field?: string | undefined;
  /** The same field from the nearest named schema, like `Widget.price`. */
  readonly schemaField?: string | undefined;
  readonly message: string;
  readonly fix: string;
  /** A change that may have been meant for this place too. */
  readonly hint?: string | undefined;
}

/** A break that is no matter of schemas. */
export interface Problem extends Description {
  readonly severity: Severity;
}

export interface Example {
  /** Valid for the side that sends it. */
  readonly sent: Message;
  /** What the gateway makes of it. Absent if the gateway fails on it. */
  readonly received?: Message;
  /** Why that is invalid, in the validator's words. */
  readonly problem: string;
}

/** What was found for one old version. */
export interface Verdict {
  readonly version: string;
  readonly newest: string;
  /** Errors first. The findings of one cause are together, and have the same message. */
  readonly findings: readonly Finding[];
  readonly accepted: readonly Finding[];
  /** The old document's endpoints, by the worst that was found for each. */
  readonly endpoints: Readonly<Record<Severity | 'accepted' | 'proved', number>>;
  /** What was assumed in order to line the documents up. */
  readonly notes: readonly string[];
}
