import type { RequestHeaders } from '../http/headers.js';
import type { Target } from '../http/target.js';
import type { JsonDocument } from '../shape/json/document.js';

/** A request as the gateway sees it, whatever carried it. */
export interface RequestView {
  readonly method: string;
  readonly target: Target;
  /** By lower-case name. */
  readonly headers: RequestHeaders;
  /** The client's address. */
  readonly address: string;
  /** The JSON body. `unread` until a source turns out to need it. */
  body: JsonDocument | 'unread' | undefined;
  /** Values that the app vouches for. They win over every source. */
  readonly attributes?: Readonly<Record<string, unknown>> | undefined;
}

/** What rules see. */
export interface RequestContext {
  kind: string;
  /** The consumer: the first `context.key` attribute present, else the client's address. */
  key: string;
  /** The version asked for, normalised. */
  apiVersion: string | undefined;
  method: string;
  path: string;
  [attribute: string]: unknown;
}

/** Where a value came from, in words, and what was passed over on the way. */
export interface Origin {
  source: string | undefined;
  invalid: { source: string; text: string }[];
}

/** One pass over one request's metadata. */
export class Reading {
  /** Attributes that were sent with a value not of their type. */
  readonly invalid: string[] = [];
  /** Attributes whose value rests on something that `Vary` cannot name. */
  readonly unnamed: string[] = [];
  /** The attribute that named the consumer; undefined when its address did. */
  keyAttribute: string | undefined;
  /** A source met an unread body. The reading is void, and must be made again once the body is there. */
  needsBody = false;
  #query: URLSearchParams | undefined;

  /** `origins` is filled in when it is given, which only `explain` pays for. */
  constructor(
    readonly view: RequestView,
    readonly context: RequestContext,
    readonly origins?: Map<string, Origin>,
  ) {}

  get query(): URLSearchParams {
    this.#query ??= new URLSearchParams(this.view.target.query);
    return this.#query;
  }

  noteSource(attribute: string, source: string): void {
    const origin = this.#origin(attribute);
    if (origin) origin.source = source;
  }

  noteInvalid(attribute: string, source: string, text: string): void {
    if (!this.invalid.includes(attribute)) this.invalid.push(attribute);
    this.#origin(attribute)?.invalid.push({ source, text });
  }

  #origin(attribute: string): Origin | undefined {
    if (this.origins && !this.origins.has(attribute))
      this.origins.set(attribute, { source: undefined, invalid: [] });
    return this.origins?.get(attribute);
  }
}
