import type { Tokens } from '../../core/metadata/tokens.js';
import type { Store } from '../state/store.js';
import { type JwksOptions, JwksPoller } from './jwks-poller.js';
import { SavedKeyStore } from './saved-keys.js';
import type { SourceStatus } from './status.js';

/** Keeps the current config's verifier supplied with the keys at its `jwks` URL. */
export class RemoteKeys {
  #poller: JwksPoller | undefined;
  /** The poller of a new URL, during its first fetch. */
  #starting: JwksPoller | undefined;

  /** Without `onChange`, saved keys are read but none are written. */
  constructor(
    private readonly logger: JwksOptions['logger'],
    private readonly store?: Store,
    private readonly onChange?: () => void,
  ) {}

  /** False while a `jwks` URL has given no keys and none are saved: every valid token would supply nothing. */
  get isReady(): boolean {
    return this.status()?.state !== 'waiting';
  }

  /** Undefined if the config has no `jwks` URL. */
  status(): SourceStatus | undefined {
    return this.#poller?.status();
  }

  /** Call this with each config's verifier. Waits only for the first fetch of a new URL, and never rejects. */
  async follow(tokens: Tokens | undefined): Promise<void> {
    if (tokens?.url !== undefined && tokens.url === this.#poller?.url) return this.#poller.attach(tokens);
    const next = tokens?.url === undefined ? undefined : this.#open(tokens.url, tokens);
    // The previous keys serve, and count for readiness, until the new URL has had its first chance.
    this.#starting = next;
    await next?.refresh();
    this.#poller?.close();
    this.#poller = next;
  }

  close(): void {
    this.#poller?.close();
    this.#starting?.close();
  }

  #open(url: string, tokens: Tokens): JwksPoller {
    const { logger, store, onChange } = this;
    return new JwksPoller(url, tokens, {
      logger,
      onChange,
      savedKeys: store && new SavedKeyStore(store, url),
    });
  }
}
