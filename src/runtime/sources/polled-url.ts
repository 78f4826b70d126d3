import type { RuleSourceConfig } from '../../config/schema/sources.js';
import type { RuleData } from '../../core/rules/model.js';
import { parseRuleData } from '../../core/rules/parse.js';
import { backOff, jittered } from '../../http/back-off.js';
import { listMembers } from '../../http/headers.js';
import { Fetcher, type FetchResponse, MAX_RULE_SET_BYTES, parseJsonText, readText } from './fetch.js';
import { SLOW_RETRY_MS, type SourceClient, StatusError } from './source-client.js';

const MAX_FRESH_MS = 86_400_000;

/** Rules from a URL, polled as an HTTP cache would (RFC 9111, RFC 5861). */
export class PolledUrl implements SourceClient {
  readonly identity: string;
  readonly #fetcher: Fetcher;
  readonly #interval: number;
  readonly #timeout: number;
  #etag: string | undefined;
  /** The numeric directives of Cache-Control, in milliseconds. */
  #directives = new Map<string, number>();
  #confirmedAt: number | undefined;
  #freshFor = 0;
  #failures = 0;

  constructor(url: string, { headers = {}, interval = 30_000, timeout = 10_000 }: RuleSourceConfig) {
    this.identity = JSON.stringify([url, Object.entries(headers).sort()]);
    this.#fetcher = new Fetcher(url, headers, { headers: timeout, body: timeout });
    this.#interval = interval;
    this.#timeout = timeout;
  }

  attempt(onRules: (data: RuleData) => Promise<void>): Promise<void> {
    const headers = {
      accept: 'application/json',
      'accept-encoding': 'gzip, br',
      'if-none-match': this.#etag,
    };
    return this.#fetcher.get(headers, async (response) => {
      const isUnchanged = response.status === 304 && this.#etag !== undefined;
      if (!isUnchanged && response.status !== 200) throw new StatusError(response, "the source's headers");
      if (!isUnchanged)
        await onRules(
          parseRuleData(parseJsonText(await readText(response, MAX_RULE_SET_BYTES), 'its answer')),
        );
      this.#updateFreshness(response, isUnchanged);
    });
  }

  delayAfter(failure: Error | undefined): number {
    this.#failures = failure ? this.#failures + 1 : 0;
    if (failure instanceof StatusError && failure.status === 410)
      return Math.max(this.#interval, jittered(SLOW_RETRY_MS));
    return failure ? Math.min(this.#interval, backOff(this.#failures)) : this.#freshFor;
  }

  confirmedAt(): number | undefined {
    return this.#confirmedAt;
  }

  isFresh(now: number): boolean {
    const whileRevalidating = this.#directives.get('stale-while-revalidate');
    // The rules stay fresh while a poll is under way: until its timeout, or for `stale-while-revalidate`.
    const graceMs =
      this.#failures === 0
        ? (whileRevalidating ?? this.#timeout)
        : Math.max(whileRevalidating ?? 0, this.#directives.get('stale-if-error') ?? 0);
    return this.#confirmedAt !== undefined && now <= this.#confirmedAt + this.#freshFor + graceMs;
  }

  close(): Promise<void> {
    return this.#fetcher.close();
  }

  /** A 304 updates only the headers that it has (RFC 9111 §4.3.4). */
  #updateFreshness({ header }: FetchResponse, isUnchanged: boolean): void {
    this.#etag = header('etag') ?? (isUnchanged ? this.#etag : undefined);
    if (!isUnchanged || header('cache-control') !== undefined)
      this.#directives = directivesOf(header('cache-control'));
    const maxAge = this.#directives.get('max-age');
    const remaining = (maxAge ?? 0) - 1000 * (Number(header('age')) || 0);
    // Set a minimum, because a cache in between may keep serving an expired copy and cause a busy loop.
    this.#freshFor = maxAge
      ? Math.min(Math.max(remaining, Math.min(this.#interval, 1000)), MAX_FRESH_MS)
      : this.#interval;
    this.#confirmedAt = Date.now();
  }
}

function directivesOf(cacheControl: string | undefined): Map<string, number> {
  const matches = listMembers(cacheControl?.toLowerCase()).map((directive) =>
    /^([\w-]+)="?(\d+)"?$/.exec(directive),
  );
  return new Map(
    matches.flatMap((match) => (match ? [[match[1] as string, Number(match[2]) * 1000] as const] : [])),
  );
}
