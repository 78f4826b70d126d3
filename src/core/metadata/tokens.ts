import { setTimeout as sleep } from 'node:timers/promises';
import type { JWTPayload, JWTVerifyGetKey, JWTVerifyOptions } from 'jose';
import { JWKSMultipleMatchingKeys, JWKSNoMatchingKey } from 'jose/errors';
import { jwtVerify } from 'jose/jwt/verify';
import { LRUCache } from 'lru-cache';
import type { JwtConfig } from '../../config/schema/jwt.js';
import { headerText, type RequestHeaders } from '../../http/headers.js';
import type { TokenKeys } from './token-keys.js';

export type Claims = Readonly<JWTPayload>;

const NO_CLAIMS: Claims = Object.freeze({});
const BEARER = /^Bearer +([\w-]+\.[\w-]+\.[\w-]+)$/i;
const FAILURE_TTL_MS = 5000;
/** How long a token with an unknown key waits for the key set to be fetched again. */
const KEY_WAIT_MS = 1000;
const sizeCalculation = (_value: unknown, header: string): number => header.length;

/** Verifies bearer tokens (JWTs), and caches the results. */
export class Tokens {
  /** The URL of the key set, if the keys are remote. */
  readonly url: string | undefined;
  /** Called when a token names a key that we do not have, so that the key set can be fetched again. It returns that fetch, if there is one to wait for. */
  onUnknownKey: (() => Promise<void> | undefined) | undefined;
  #find: JWTVerifyGetKey | undefined;
  readonly #options: JWTVerifyOptions;
  readonly #verified = new LRUCache<string, Claims>({ max: 10_000, maxSize: 2 ** 23, sizeCalculation });
  /** Failures have their own cache, so that a flood of bad tokens cannot evict the good ones. */
  readonly #failed = new LRUCache<string, true>({
    max: 1000,
    maxSize: 2 ** 20,
    sizeCalculation,
    ttl: FAILURE_TTL_MS,
  });

  constructor(
    readonly config: JwtConfig,
    keys: TokenKeys,
  ) {
    const { issuer, audience, algorithms = [...keys.algorithms], clockTolerance } = config;
    this.#options = { issuer, audience, algorithms, clockTolerance: clockTolerance / 1000 };
    this.#find = keys.find;
    this.url = keys.url;
  }

  /** Replaces the keys and clears both caches, so that tokens signed with a withdrawn key stop working. */
  useKeys(find: JWTVerifyGetKey): void {
    this.#find = find;
    this.#verified.clear();
    this.#failed.clear();
  }

  /**
   * The request's claims from the cache; empty without a valid token. Undefined if `verify` must run first.
   */
  cachedClaims(headers: RequestHeaders): Claims | undefined {
    const header = headerText(headers, 'authorization');
    if (header === undefined) return NO_CLAIMS;
    const claims = this.#verified.get(header);
    if (!claims) return this.#failed.has(header) || !BEARER.test(header) ? NO_CLAIMS : undefined;
    const hasExpired =
      claims.exp !== undefined && claims.exp * 1000 + this.config.clockTolerance <= Date.now();
    return hasExpired ? NO_CLAIMS : claims;
  }

  async verify(headers: RequestHeaders): Promise<Claims> {
    const header = headerText(headers, 'authorization') ?? '';
    const token = BEARER.exec(header)?.[1];
    if (token === undefined) return NO_CLAIMS;
    let find = this.#find;
    let claims = await this.#check(token, find);
    if (claims === 'unknown-key') {
      const fetching = this.onUnknownKey?.();
      if (fetching) await Promise.race([fetching, sleep(KEY_WAIT_MS, undefined, { ref: false })]);
      const hasNewKeys = find !== this.#find;
      find = this.#find;
      if (hasNewKeys) claims = await this.#check(token, find);
    }
    if (claims === 'unknown-key') claims = undefined;
    // Do not cache the result if the keys were replaced while the token was being checked.
    if (find === this.#find) {
      if (claims) this.#verified.set(header, claims);
      else this.#failed.set(header, true);
    }
    return claims ?? NO_CLAIMS;
  }

  async #check(
    token: string,
    find: JWTVerifyGetKey | undefined,
  ): Promise<Claims | 'unknown-key' | undefined> {
    if (!find) return 'unknown-key';
    try {
      return (await jwtVerify(token, find, this.#options)).payload;
    } catch (error) {
      if (error instanceof JWKSNoMatchingKey) return 'unknown-key';
      if (!(error instanceof JWKSMultipleMatchingKeys)) return undefined;
      // A token need not name its key (RFC 7515 §4.1.4), so try each key that could fit.
      for await (const key of error) {
        const claims = await this.#check(token, () => key);
        if (claims) return claims;
      }
      return undefined;
    }
  }
}
