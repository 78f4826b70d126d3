import type { JWTVerifyGetKey } from 'jose';
import { parseKeySet } from '../../core/metadata/token-keys.js';
import type { Tokens } from '../../core/metadata/tokens.js';
import { backOff } from '../../http/back-off.js';
import type { Logger } from '../telemetry/logger.js';
import { Fetcher, type FetchResponse, readText } from './fetch.js';
import type { SavedKeyStore } from './saved-keys.js';
import { heedRetryAfter, StatusError } from './source-client.js';
import type { SourceStatus } from './status.js';

const MAX_JWKS_BYTES = 2 ** 20;
const TIMEOUT_MS = 5000;
/** The minimum time between fetches that are caused by a token with an unknown key. */
const COOLDOWN_MS = 10_000;

export interface JwksOptions {
  readonly logger: Pick<Logger, 'info' | 'warn'>;
  readonly savedKeys: SavedKeyStore | undefined;
  /** Called when the keys change. Without it, the poller reads the store but never writes to it. */
  readonly onChange: (() => void) | undefined;
}

/** Polls one JWKS URL, saves each key set, and hands it to the verifier. */
export class JwksPoller {
  #keySet: { text: string; find: JWTVerifyGetKey } | undefined;
  #confirmedAt: number | undefined;
  /** Set only while a fetch is under way. */
  #fetcher: Fetcher | undefined;
  #refreshing: Promise<void> | undefined;
  #timer: NodeJS.Timeout | undefined;
  /** On the clock of `performance.now()`: until then, an unknown key causes no fetch. */
  #quietUntil = 0;
  #failure: Error | undefined;
  #failures = 0;
  #isClosed = false;

  constructor(
    readonly url: string,
    private tokens: Tokens,
    private readonly options: JwksOptions,
  ) {
    tokens.onUnknownKey = () => this.#refreshEarly();
  }

  status(): SourceStatus {
    const state = this.#failure ? 'stale' : 'fresh';
    const ageSeconds = this.#confirmedAt === undefined ? undefined : (Date.now() - this.#confirmedAt) / 1000;
    return {
      name: 'jwks',
      state: this.#keySet ? state : 'waiting',
      ageSeconds,
      problem: this.#failure?.message,
    };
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

  /** Fetches the keys, or joins the fetch that is under way. Never rejects. */
  refresh(): Promise<void> {
    this.#refreshing ??= this.#refresh().finally(() => {
      this.#refreshing = undefined;
      this.#schedule();
    });
    return this.#refreshing;
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#timer);
    void this.#fetcher?.close();
  }

  async #refresh(): Promise<void> {
    if (this.#isClosed) return;
    try {
      const text = await this.#fetch();
      this.#use(text, Date.now());
      this.#noteSuccess();
      await this.#save(text);
    } catch (error) {
      if (this.#isClosed) return;
      if (!this.#keySet) await this.#restore();
      this.#noteFailure(error as Error);
    }
  }

  async #fetch(): Promise<string> {
    const fetcher = new Fetcher(
      this.url,
      { accept: 'application/json' },
      { headers: TIMEOUT_MS, body: TIMEOUT_MS },
    );
    this.#fetcher = fetcher;
    // The fetcher has only idle timeouts, which a slowly trickling response never reaches.
    const deadline = setTimeout(() => void fetcher.close(), TIMEOUT_MS);
    try {
      return await fetcher.get({}, readKeySet);
    } catch (error) {
      const wasCut = (error as NodeJS.ErrnoException).code === 'UND_ERR_DESTROYED';
      throw wasCut ? new Error(`no whole answer in ${TIMEOUT_MS} ms`) : error;
    } finally {
      clearTimeout(deadline);
      void fetcher.close();
      this.#fetcher = undefined;
    }
  }

  #use(text: string, confirmedAt: number): void {
    const isNew = text !== this.#keySet?.text;
    if (isNew) {
      this.#keySet = { text, find: parseKeySet(text) };
      this.tokens.useKeys(this.#keySet.find);
    }
    this.#confirmedAt = confirmedAt;
    if (isNew) this.options.onChange?.();
  }

  /** Saves after every fetch, not only new keys, so that a store that was down or emptied gets them too. */
  async #save(text: string): Promise<void> {
    const { savedKeys, onChange, logger } = this.options;
    if (!onChange) return;
    await savedKeys
      ?.save(text)
      .catch(({ message }: Error) => logger.warn({ problem: message }, 'the JWKS could not be saved'));
  }

  async #restore(): Promise<void> {
    try {
      const saved = await this.options.savedKeys?.load();
      if (saved) this.#use(saved.text, saved.savedAt);
    } catch (error) {
      if (!this.#failure)
        this.options.logger.warn({ problem: (error as Error).message }, 'the saved JWKS cannot be read');
    }
  }

  #noteSuccess(): void {
    if (this.#failure) this.options.logger.info({}, 'the JWKS is fetched again');
    this.#failure = undefined;
    this.#failures = 0;
  }

  #noteFailure(failure: Error): void {
    const fields = { problem: failure.message, hasKeys: this.#keySet !== undefined };
    if (!this.#failure) this.options.logger.warn(fields, 'the JWKS could not be fetched');
    this.#failure = failure;
    this.#failures++;
    this.#quietUntil = Math.max(this.#quietUntil, performance.now() + heedRetryAfter(0, failure));
  }

  #schedule(): void {
    clearTimeout(this.#timer);
    if (this.#isClosed) return;
    const { refresh } = this.tokens.config;
    const delay = this.#failure ? Math.min(refresh, COOLDOWN_MS, backOff(this.#failures)) : refresh;
    this.#timer = setTimeout(() => void this.refresh(), heedRetryAfter(delay, this.#failure)).unref();
  }

  /** Gives the fetch that may bring an unknown key. Nobody waits for a URL that is known to be failing. */
  #refreshEarly(): Promise<void> | undefined {
    if (performance.now() >= this.#quietUntil) {
      this.#quietUntil = performance.now() + COOLDOWN_MS;
      void this.refresh();
    }
    return this.#failure ? undefined : this.#refreshing;
  }
}

function readKeySet(response: FetchResponse): Promise<string> {
  if (response.status !== 200) throw new StatusError(response, 'a request without credentials');
  return readText(response, MAX_JWKS_BYTES);
}
