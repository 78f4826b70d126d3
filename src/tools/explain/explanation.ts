import type { Origin } from '../../core/metadata/request-metadata.js';
import type { FlagTrace } from '../../core/rules/trace.js';
import type { RefusalCode } from '../../http/refusal.js';

export interface ExplainRequest {
  method: string;
  /** A path with its query, or a full URL. */
  url: string;
  /** By lower-case name. */
  headers: Record<string, string>;
  /** The client's address. */
  address: string;
  /** The body, not compressed. */
  body?: string;
  response?: SampleResponse;
}

/** A response, as the service would send it. Without a `content-type`, its body is JSON. */
export interface SampleResponse {
  status: number;
  /** By lower-case name. */
  headers?: Record<string, string>;
  body: string;
}

/** What the gateway would do with one request. It is plain JSON: what does not apply is absent. */
export interface Explanation {
  request: { method: string; url: string };
  /** The method and URL in the service's version, if they differ. */
  upgraded?: { method: string; url: string };
  /** The URL that the upstream gets and its `X-Forwarded-Prefix`, if a `rewrite`, base path or `strip` applies. */
  forwarded?: { url: string; prefix?: string };
  refusal?: ExplainedRefusal;
  attributes: ExplainedAttribute[];
  /** Without `attribute`, the key is the client's address. */
  consumer?: { key: string; attribute?: string };
  version?: ExplainedVersion;
  route?: { id: string; match: string };
  /**
   * Every flag. The ones that the decision `used` come first; the others matter only if a handler reads them.
   */
  flags: (FlagTrace & { used: boolean; overridden?: true })[];
  /** The segments that differ from the config file, as a flag with `overridden` does. */
  overriddenSegments?: string[];
  /** `flag` is the flag that chose it. */
  upstream?: { name: string; speaks?: string; flag?: string };
  /** Set if the route's `compare` samples requests like this. With `skipped`, no copy can be sent. */
  compare?: { with: string; speaks?: string; percent: number; skipped?: 'too-old' | 'method' };
  /** The value of `Versiongate-Flags`. */
  forwardedFlags?: string;
  cache: { vary: readonly string[]; private: boolean };
  /** Each list is in the order of application. */
  changes: { request: ExplainedChange[]; response: ExplainedChange[] };
  requestHeaders?: EditedHeader[];
  requestBody?: ExplainedBody;
  responseStatus?: { before: number; after: number };
  responseHeaders?: EditedHeader[];
  responseBody?: ExplainedBody;
}

export interface ExplainedRefusal {
  status: number;
  code: RefusalCode;
  detail: string;
  /** What the caller gets, if the config has `errors`. */
  body?: string | undefined;
}

export interface ExplainedAttribute extends Partial<Origin> {
  name: string;
  value?: unknown;
  invalid: Origin['invalid'];
}

export interface ExplainedVersion extends Partial<Origin> {
  /** Normalised. Absent when the caller sent none that can be served. */
  asked?: string;
  served?: string;
  invalid: Origin['invalid'];
  /** `deprecated` and `sunset` are RFC 3339 times. */
  lifecycle?: {
    state: 'supported' | 'deprecated' | 'brownout' | 'retired';
    deprecated?: string;
    sunset?: string;
    link?: string;
  };
}

export interface ExplainedChange {
  description: string;
  since?: string;
  flag?: string;
}

/** A header that translation adds, alters or drops. */
export interface EditedHeader {
  name: string;
  before?: string;
  after?: string;
}

export interface ExplainedBody {
  before: string;
  /** The reshaped body. Absent if the request was refused first. */
  after?: string;
  /** Changes apply to the body, but it passes as it is because of its `Content-Type`. */
  unreshaped?: true;
}
