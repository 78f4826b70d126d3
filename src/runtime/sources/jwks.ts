import type { JWTVerifyGetKey } from 'jose';
import { parseKeySet } from '../../core/metadata/token-keys.js';
import type { Tokens } from '../../core/metadata/tokens.js';
import type { Logger } from '../telemetry/logger.js';
import { type Answer, Fetcher } from './fetch.js';

const LARGEST_SET = 2 ** 20;
const TIMEOUT_MS = 5000;
/** The least time between fetches that a failure or an unknown key causes. */
const COOLDOWN_MS = 10_000;

/** Keeps the current config's verifier supplied with the keys at its `jwks` URL. */
export class RemoteKeys {
  #feed: KeyFeed | undefined;

  constructor(private readonly logger: Pick<Logger, 'warn'>) {}

  /** Call it with each config. It waits only for a new URL's first fetch, and never rejects. */
  async follow(tokens: Tokens | undefined): Promise<void> {
    if (tokens?.url !== undefined && tokens.url === this.#feed?.url) return this.#feed.supply(tokens);
    this.close();
    if (tokens?.url === undefined) return;
    this.#feed = new KeyFeed(tokens.url, tokens, this.logger);
    await this.#feed.refresh();
  }

  close(): void {
    this.#feed?.close();
    this.#feed = undefined;
  }
}

class KeyFeed {
  #held: { text: string; find: JWTVerifyGetKey } | undefined;
  /** There is one while a fetch is under way. */
  #fetcher: Fetcher | undefined;
  #timer: NodeJS.Timeout | undefined;
  #hurriedAt = Number.NEGATIVE_INFINITY;
  #isFailing = false;
  #isClosed = false;

  constructor(
    readonly url: string,
    private tokens: Tokens,
    private readonly logger: Pick<Logger, 'warn'>,
  ) {
    tokens.onUnknownKey = () => this.#hurry();
  }

  supply(tokens: Tokens): void {
    if (tokens === this.tokens) return;
    const isSooner = tokens.config.refresh < this.tokens.config.refresh;
    this.tokens = tokens;
    tokens.onUnknownKey = () => this.#hurry();
    if (this.#held) tokens.useKeys(this.#held.find);
    if (isSooner) this.#schedule();
  }

  async refresh(): Promise<void> {
    if (this.#fetcher || this.#isClosed) return;
    const fetcher = new Fetcher(
      this.url,
      { accept: 'application/json' },
      { headers: TIMEOUT_MS, body: TIMEOUT_MS },
    );
    this.#fetcher = fetcher;
    // The fetcher's own limits are on silence, which a trickle never reaches.
    const deadline = setTimeout(() => void fetcher.close(), TIMEOUT_MS);
    try {
      this.#accept(await fetcher.get({}, readText));
    } catch (error) {
      this.#report(error as Error & { code?: string });
    }
    clearTimeout(deadline);
    void fetcher.close();
    this.#fetcher = undefined;
    this.#schedule();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    void this.#fetcher?.close();
  }

  #accept(text: string): void {
    if (text !== this.#held?.text) {
      this.#held = { text, find: parseKeySet(text) };
      this.tokens.useKeys(this.#held.find);
    }
    this.#isFailing = false;
  }

  #report({ code, message }: Error & { code?: string }): void {
    if (this.#isFailing || this.#isClosed) return;
    this.#isFailing = true;
    const problem = code === 'UND_ERR_DESTROYED' ? `no whole answer in ${TIMEOUT_MS} ms` : message;
    this.logger.warn({ problem, hasKeys: this.#held !== undefined }, 'the JWKS could not be fetched');
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    if (this.#isClosed) return;
    const { refresh } = this.tokens.config;
    this.#timer = setTimeout(
      () => void this.refresh(),
      this.#isFailing ? Math.min(refresh, COOLDOWN_MS) : refresh,
    ).unref();
  }

  #hurry(): void {
    if (performance.now() - this.#hurriedAt < COOLDOWN_MS) return;
    this.#hurriedAt = performance.now();
    void this.refresh();
  }
}

async function readText(answer: Answer): Promise<string> {
  if (answer.status !== 200) throw new Error(`the status is ${answer.status}`);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of answer.chunks()) {
    size += chunk.length;
    if (size > LARGEST_SET) throw new Error(`it is larger than ${LARGEST_SET} bytes`);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}
