/* What comparisons find, and the report of it. The dashboard is compiled against these types too. */

/** `missing` and `extra` are said of the other upstream's answer. */
export type DifferenceKind = 'missing' | 'extra' | 'type' | 'value' | 'status' | 'failed';

/** One way in which two answers differ. It holds nothing from their bodies but the names of fields. */
export interface Difference {
  readonly path: string;
  readonly kind: DifferenceKind;
  /** For `status`, both statuses. For `failed`, the error code. */
  readonly detail?: string | undefined;
  /** The serving upstream differs from itself there. */
  readonly noise: boolean;
}

/** Why a sampled request was not compared. */
export type SkipReason =
  | 'dropped'
  | 'stream'
  | 'too-large'
  | 'unreadable'
  | 'conditional'
  | 'unanswered'
  | 'not-forwarded'
  | 'request-body'
  | 'method'
  | 'too-old'
  | 'unstable';

export interface FieldReport extends Difference {
  /** The number of comparisons that found it. */
  count: number;
  lastSeen: string;
  /** The latest request that showed it. Both upstreams got this id in `X-Request-Id`. */
  requestId: string | undefined;
}

export interface VersionComparison {
  route: string;
  /** Null where versions do not apply. */
  version: string | null;
  compared: number;
  /** The comparisons that found anything but noise. */
  different: number;
  skipped: Partial<Record<SkipReason, number>>;
  fields: FieldReport[];
}

export interface ComparedRoute {
  route: string;
  with: string;
  sample: number;
  methods: readonly string[];
  compared: number;
  different: number;
}

export interface ComparisonReport {
  /** Every route that has `compare`, with the sums of its versions. */
  routes: ComparedRoute[];
  /** One for each route and version of which a request was sampled. */
  comparisons: VersionComparison[];
}
