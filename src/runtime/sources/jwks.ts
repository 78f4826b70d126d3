import type { JWTVerifyGetKey } from 'jose';
import { parseKeySet } from '../../core/metadata/token-keys.js';
import type { Tokens } from '../../core/metadata/tokens.js';
import type { Logger } from '../telemetry/logger.js';
import { Fetcher, type FetchResponse } from './fetch.js';

const MAX_JWKS_BYTES = 2 ** 20;
const TIMEOUT_MS = 5000;
/** The minimum time between fetches that are caused by a failure or by a token with an unknown key. */
const COOLDOWN_MS = 10_000;

/** Keeps the current config's verifier supplied with the keys at its `jwks` URL. */
export class RemoteKeys {
  #poller: JwksPoller | undefined;

  constructor(private readonly logger: Pick<Logger, 'warn'>) {}

  /**
   * Call this with each config's verifier. Waits only for the first fetch of a new URL, and never rejects.
   */
  async follow(tokens: Tokens | undefined): Promise<void> {
    if (tokens?.url !== undefined && tokens.url === this.#poller?.url) return this.#poller.attach(tokens);
    this.close();
    if (tokens?.url === undefined) return;
    this.#poller = new JwksPoller(tokens.url, tokens, this.logger);
    await this.#poller.refresh();
  }

  close(): void {
    this.#poller?.close();
    this.#poller = undefined;
  }
}

/** Polls one JWKS URL, and hands each new key set to the verifier. */
class JwksPoller {
  #keySet: { text: string; find: JWTVerifyGetKey } | undefined;
  /** Set only while a fetch is under way. */
  #fetcher: Fetcher | undefined;
  #timer: NodeJS.Timeout | undefined;
  #lastEarlyRefresh = Number.NEGATIVE_INFINITY;
  #isFailing = false;
  #isClosed = false;

  constructor(
    readonly url: string,
    private tokens: Tokens,
    private readonly logger: Pick<Logger, 'warn'>,
  ) {
    tokens.onUnknownKey = () => this.#refreshEarly();
  }

  /** Switches to the verifier of a reloaded config, and gives it the keys already fetched. */
  attach(tokens: Tokens): void {
    if (tokens === this.tokens) return;
    const isSooner = tokens.config.refresh < this.tokens.config.refresh;
    this.tokens = tokens;
    tokens.onUnknownKey = () => this.#refreshEarly();
    if (this.#keySet) tokens.useKeys(this.#keySet.find);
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
    // The fetcher has only idle timeouts, which a slowly trickling response never reaches.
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
    if (text !== this.#keySet?.text) {
      this.#keySet = { text, find: parseKeySet(text) };
      this.tokens.useKeys(this.#keySet.find);
    }
    this.#isFailing = false;
  }

  #report({ code, message }: Error & { code?: string }): void {
    if (this.#isFailing || this.#isClosed) return;
    this.#isFailing = true;
    const problem = code === 'UND_ERR_DESTROYED' ? `no whole answer in ${TIMEOUT_MS} ms` : message;
    this.logger.warn({ problem, hasKeys: this.#keySet !== undefined }, 'the JWKS could not be fetched');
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

  #refreshEarly(): void {
    if (performance.now() - this.#lastEarlyRefresh < COOLDOWN_MS) return;
    this.#lastEarlyRefresh = performance.now();
    void this.refresh();
  }
}

async function readText(response: FetchResponse): Promise<string> {
  if (response.status !== 200) throw new Error(`the status is ${response.status}`);
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of response.chunks()) {
    size += chunk.length;
    if (size > MAX_JWKS_BYTES) throw new Error(`it is larger than ${MAX_JWKS_BYTES} bytes`);
    chunks.push(chunk);
  }
  return new TextDecoder().decode(Buffer.concat(chunks));
}
