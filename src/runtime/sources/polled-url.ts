import type { RuleSourceConfig } from '../../config/schema/sources.js';
import type { RuleData } from '../../core/rules/model.js';
import { parseRuleData } from '../../core/rules/parse.js';
import { backOff } from '../../http/back-off.js';
import { listMembers } from '../../http/headers.js';
import { type Answer, Fetcher, LARGEST_RULE_SET, parseJsonText } from './fetch.js';
import { type RuleOrigin, StatusError } from './origin.js';

const A_DAY = 86_400_000;

/** Rules from a URL, polled as an HTTP cache would (RFC 9111, RFC 5861). */
export class PolledUrl implements RuleOrigin {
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

  attempt(deliver: (data: RuleData) => Promise<void>): Promise<void> {
    const headers = {
      accept: 'application/json',
      'accept-encoding': 'gzip, br',
      'if-none-match': this.#etag,
    };
    return this.#fetcher.get(headers, async (answer) => {
      const isUnchanged = answer.status === 304 && this.#etag !== undefined;
      if (!isUnchanged && answer.status !== 200) throw new StatusError(answer.status, "the source's headers");
      if (!isUnchanged) await deliver(parseRuleData(parseJsonText(await textOf(answer), 'its answer')));
      this.#confirm(answer, isUnchanged);
    });
  }

  delayAfter(failure: Error | undefined): number {
    this.#failures = failure ? this.#failures + 1 : 0;
    return failure ? Math.min(this.#interval, backOff(this.#failures)) : this.#freshFor;
  }

  confirmedAt(): number | undefined {
    return this.#confirmedAt;
  }

  isFresh(now: number): boolean {
    const whileRevalidating = this.#directives.get('stale-while-revalidate');
    // A poll that is merely under way makes nothing stale, unless the source has set its own allowance.
    const allowance =
      this.#failures === 0
        ? (whileRevalidating ?? this.#timeout)
        : Math.max(whileRevalidating ?? 0, this.#directives.get('stale-if-error') ?? 0);
    return this.#confirmedAt !== undefined && now <= this.#confirmedAt + this.#freshFor + allowance;
  }

  close(): Promise<void> {
    return this.#fetcher.close();
  }

  /** A 304 updates only the headers that it has (RFC 9111 §4.3.4). */
  #confirm({ header }: Answer, isUnchanged: boolean): void {
    this.#etag = header('etag') ?? (isUnchanged ? this.#etag : undefined);
    if (!isUnchanged || header('cache-control') !== undefined)
      this.#directives = directivesOf(header('cache-control'));
    const maxAge = this.#directives.get('max-age');
    const remaining = (maxAge ?? 0) - 1000 * (Number(header('age')) || 0);
    // A cache in between may keep answering with an expired copy, which must not make the polls spin.
    this.#freshFor = maxAge
      ? Math.min(Math.max(remaining, Math.min(this.#interval, 1000)), A_DAY)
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

async function textOf(answer: Answer): Promise<string> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of answer.chunks()) {
    length += chunk.length;
    if (length > LARGEST_RULE_SET) throw new Error(`its answer is larger than ${LARGEST_RULE_SET} bytes`);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}
