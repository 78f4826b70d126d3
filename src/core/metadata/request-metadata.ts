import { type Cookies, parseCookie } from 'cookie';
import { decodeHeaderValue, headerText, type RequestHeaders } from '../../http/headers.js';
import type { Pattern } from '../../http/pattern.js';
import type { Target } from '../../http/target.js';
import type { JsonDocument } from '../shape/json/document.js';
import { hashSecret } from './secret.js';
import type { Claims, Tokens } from './tokens.js';

/** The parts of a request that a decision needs, the same for HTTP, gRPC and `explain`. */
export interface RequestView {
  readonly method: string;
  /** The target, or the part of it below `prefix`. */
  readonly target: Target;
  readonly prefix?: SentPrefix | undefined;
  /** By lower-case name. */
  readonly headers: RequestHeaders;
  /** The client's address. */
  readonly address: string;
  /** Whether the connection comes from a `trustProxy` address. */
  readonly isSenderTrusted?: boolean;
  /** The token's claims. Set only if the token was not cached and had to be verified. */
  claims?: Claims | undefined;
  /** The JSON body. `unread` until a source turns out to need it. */
  body: JsonDocument | 'unread' | undefined;
  /** Attributes supplied by the app's own code. They take precedence over every source. */
  readonly attributes?: Readonly<Record<string, unknown>> | undefined;
}

/** The start of a path that holds the version. */
export interface SentPrefix {
  /** The `path` source that it fits, like `/api/:version`. */
  readonly source: string;
  /** As it was sent, like `/api/v1`. */
  readonly text: string;
  readonly version: string;
  /** Whether the upstream gets no prefix. */
  readonly isStripped: boolean;
  /** Whether nothing follows it, not even a slash. The path below it is `/` all the same. */
  readonly isWholePath: boolean;
}

/** The parts of a route that are needed to read its path parameters. */
export interface MatchedRoute {
  readonly pattern: Pattern;
  readonly require: string | undefined;
}

/**
 * A request's attributes as rules see them: the built-in ones, and one for each entry of `metadata`.
 *
 * @example
 * app.get('/plan', (req, res) => {
 *   const context: RequestContext = req.gate.context;
 *   res.json({ consumer: context.key, plan: context.plan });
 * });
 */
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

/** For `explain`: the source that supplied a value, and the sources skipped because theirs was invalid. */
export interface Origin {
  source: string | undefined;
  invalid: { source: string; text: string }[];
}

/** One request's metadata: its context, and what was learnt while the context was read. */
export class RequestMetadata {
  /** The attributes that were sent with a value of the wrong type. */
  readonly invalid: string[] = [];
  /**
   * The attributes whose value depends on something that `Vary` cannot express, such as the body or the
   * client's address. A response that depends on one must be private.
   */
  readonly hiddenFromCaches: string[] = [];
  /** The attribute that supplied the consumer's key. Undefined if the key is the client's address. */
  keyAttribute: string | undefined;
  /**
   * A source needed the body, which is still unread. The metadata must be read again once the body is there.
   */
  needsBody = false;
  /** A source needed a token that is not yet verified. The metadata must be read again once it is. */
  needsToken = false;
  isKeySecret = false;
  /** The route that matches the address as it was sent. */
  route: MatchedRoute | undefined;
  /** The new address and its route, if a `moved` change applies. */
  moved: { route: MatchedRoute; target: Target } | undefined;
  #claims: Claims | undefined;
  #cookies: Cookies | undefined;
  #query: URLSearchParams | undefined;

  /** Only `explain` passes `origins`, so real requests do not pay for recording them. */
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
    this.#cookies ??= parseCookie(headerText(this.view.headers, 'cookie') ?? '', {
      decode: decodeCookieValue,
    });
    return this.#cookies;
  }

  get claims(): Claims | undefined {
    this.#claims ??= this.view.claims ?? this.tokens?.cachedClaims(this.view.headers);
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
    const skipped = this.#origin(attribute)?.invalid;
    if (skipped?.every((each) => each.source !== source || each.text !== text))
      skipped.push({ source, text });
  }

  #origin(attribute: string): Origin | undefined {
    if (this.origins && !this.origins.has(attribute))
      this.origins.set(attribute, { source: undefined, invalid: [] });
    return this.origins?.get(attribute);
  }
}

/** Decodes each value on its own, so that one cookie in Latin-1 does not change how another in UTF-8 is read. */
function decodeCookieValue(value: string): string {
  const text = decodeHeaderValue(value);
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
