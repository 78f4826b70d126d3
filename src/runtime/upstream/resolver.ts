import dns, { type LookupAddress } from 'node:dns';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual, promisify } from 'node:util';
import type { Logger } from '../telemetry/logger.js';

/** `dns.lookup` tells no TTL, so names are looked up at a fixed interval. */
const INTERVAL_MS = 5000;
/** The interval while a name has no address, or after one of its addresses has failed. */
const SHORT_INTERVAL_MS = 1000;
/** How long a start or a reload waits for a name's first look-up. */
const MAX_WAIT_MS = 10_000;

/** Keeps the addresses of one host name current, in the background. */
export class Resolver {
  /** The result of the last look-up that succeeded, sorted. */
  addresses: readonly LookupAddress[] = [];
  /** Why the last look-up failed, if it did. */
  error: NodeJS.ErrnoException | undefined;
  #dueAt = 0;
  #running: AbortController | undefined;

  constructor(
    readonly hostname: string,
    private readonly logger: Logger,
    private readonly onChange: () => void,
  ) {}

  /** Starts the look-ups, unless they are running, and waits for the first. Never rejects. */
  async start(): Promise<void> {
    if (this.#running) return;
    this.#running = new AbortController();
    const { signal } = this.#running;
    const first = this.#lookUp(signal);
    const waited = new AbortController();
    void first.then(() => this.#repeat(signal));
    void first.then(() => waited.abort());
    const timeout = sleep(MAX_WAIT_MS, undefined, { signal: AbortSignal.any([signal, waited.signal]) });
    await timeout.then(
      () => this.#failed(Object.assign(new Error('the look-up is taking too long'), { code: 'EAI_AGAIN' })),
      () => {},
    );
  }

  stop(): void {
    this.#running?.abort();
    this.#running = undefined;
  }

  /** Brings the next look-up forward. An address that fails has often just been replaced. */
  refreshSoon(): void {
    this.#dueAt = 0;
  }

  async #repeat(signal: AbortSignal): Promise<void> {
    while (await sleep(SHORT_INTERVAL_MS, true, { signal, ref: false }).catch(() => false)) {
      if (this.addresses.length === 0 || performance.now() >= this.#dueAt) await this.#lookUp(signal);
    }
  }

  async #lookUp(signal: AbortSignal): Promise<void> {
    this.#dueAt = performance.now() + INTERVAL_MS;
    try {
      // The same call that `net.connect` makes, so that hosts files and search domains count.
      const hints = process.platform === 'win32' ? 0 : dns.ADDRCONFIG;
      const found = await promisify(dns.lookup)(this.hostname, { all: true, hints });
      if (!signal.aborted) this.#found(found);
    } catch (error) {
      if (!signal.aborted) this.#failed(error as Error);
    }
  }

  #found(found: readonly LookupAddress[]): void {
    const host = this.hostname;
    if (this.error) this.logger.info({ host }, "an upstream's name can be looked up again");
    this.error = undefined;
    const unique = [...new Map(found.map((each) => [each.address, each])).values()];
    const addresses = unique.sort((a, b) => a.family - b.family || a.address.localeCompare(b.address));
    if (isDeepStrictEqual(addresses, this.addresses)) return;
    this.addresses = addresses;
    this.logger.debug(
      { host, addresses: addresses.map(({ address }) => address) },
      "an upstream's name has new addresses",
    );
    this.onChange();
  }

  #failed(error: NodeJS.ErrnoException): void {
    if (!this.error) {
      const outcome = this.addresses.length > 0 ? 'its last addresses stay in use' : 'its requests fail';
      this.logger.warn(
        { host: this.hostname, cause: error.code, error: error.message },
        `an upstream's name cannot be looked up; ${outcome}`,
      );
    }
    this.error = error;
  }
}
