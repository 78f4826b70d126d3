import { type Cookies, parseCookie } from 'cookie';
import { headerText, type RequestHeaders } from '../../http/headers.js';
import type { Pattern } from '../../http/pattern.js';
import type { Target } from '../../http/target.js';
import type { JsonDocument } from '../shape/json/document.js';
import { hashSecret } from './secret.js';
import type { Claims, Tokens } from './tokens.js';

/** A request as the gateway sees it, whatever carried it. */
export interface RequestView {
  readonly method: string;
  readonly target: Target;
  /** By lower-case name. */
  readonly headers: RequestHeaders;
  /** The client's address. */
  readonly address: string;
  /** The connection comes from a `trustProxy` address. */
  readonly isPeerTrusted?: boolean;
  /** Set once a token that the cache did not know has been verified. */
  claims?: Claims | undefined;
  /** The JSON body. `unread` until a source turns out to need it. */
  body: JsonDocument | 'unread' | undefined;
  /** Values that the app vouches for. They win over every source. */
  readonly attributes?: Readonly<Record<string, unknown>> | undefined;
}

/** The part of a route that its parameters are read by. */
export interface MatchedRoute {
  readonly pattern: Pattern;
  readonly require: string | undefined;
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
  /** Likewise for a token that has yet to be verified. */
  needsToken = false;
  isKeySecret = false;
  /** The route of the address that was sent. */
  route: MatchedRoute | undefined;
  /** Where that address has moved to. */
  moved: { route: MatchedRoute; target: Target } | undefined;
  #claims: Claims | undefined;
  #cookies: Cookies | undefined;
  #query: URLSearchParams | undefined;

  /** `origins` is filled in when it is given, which only `explain` pays for. */
  constructor(
    readonly view: RequestView,
    readonly context: RequestContext,
    private readonly tokens: Tokens | undefined,
    readonly origins?: Map<string, Origin>,
  ) {}

  get query(): URLSearchParams {
    this.#query ??= new URLSearchParams(this.view.target.query);
    return this.#query;
  }

  get cookies(): Cookies {
    this.#cookies ??= parseCookie(headerText(this.view.headers, 'cookie') ?? '');
    return this.#cookies;
  }

  get claims(): Claims | undefined {
    this.#claims ??= this.view.claims ?? this.tokens?.known(this.view.headers);
    if (!this.#claims && this.tokens) this.needsToken = true;
    return this.#claims;
  }

  /** The consumer's key as it may be logged, stored or shown. */
  get shownKey(): string {
    return this.isKeySecret ? hashSecret(this.context.key) : this.context.key;
  }

  noteSource(attribute: string, source: string): void {
    const origin = this.#origin(attribute);
    if (origin) origin.source = source;
  }

  noteInvalid(attribute: string, source: string, text: string): void {
    if (!this.invalid.includes(attribute)) this.invalid.push(attribute);
    const passedOver = this.#origin(attribute)?.invalid;
    if (passedOver?.every((each) => each.source !== source || each.text !== text))
      passedOver.push({ source, text });
  }

  #origin(attribute: string): Origin | undefined {
    if (this.origins && !this.origins.has(attribute))
      this.origins.set(attribute, { source: undefined, invalid: [] });
    return this.origins?.get(attribute);
  }
}
