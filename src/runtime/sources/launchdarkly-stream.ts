import { createParser, type EventSourceMessage } from 'eventsource-parser';
import type { LaunchDarklyConfig } from '../../config/schema/sources.js';
import type { RuleData } from '../../core/rules/model.js';
import { backOff, jittered } from '../../http/back-off.js';
import { Fetcher, type FetchResponse, MAX_RULE_SET_BYTES } from './fetch.js';
import { SLOW_RETRY_MS, type SourceClient, StatusError } from './source-client.js';
import { applyEvents } from './stream-events.js';

/** A connection that lasts this long resets the back-off. */
const HEALTHY_MS = 60_000;
/**
 * The 4xx statuses that may clear up on a retry. Any other, such as 401, is retried only after SLOW_RETRY_MS.
 */
const TRANSIENT_STATUSES = new Set([400, 408, 429]);

/** Rules from LaunchDarkly's server-sent events, or its Relay Proxy's. */
export class LaunchDarklyStream implements SourceClient {
  readonly identity: string;
  readonly #fetcher: Fetcher;
  /** When this connection delivered its first rule set. Undefined while there is no live connection. */
  #liveSince: number | undefined;
  #lastReceivedAt: number | undefined;
  #failures = 0;

  constructor({ sdkKey, streamUrl, timeout, readTimeout }: LaunchDarklyConfig) {
    const url = new URL(streamUrl);
    url.pathname = url.pathname.replace(/(\/all)?\/*$/, '/all');
    // The SDK key identifies the environment, so the host is left out: a Relay Proxy serves the same rules.
    this.identity = JSON.stringify([sdkKey, url.search]);
    this.#fetcher = new Fetcher(url.href, { authorization: sdkKey }, { headers: timeout, body: readTimeout });
  }

  async attempt(onRules: (data: RuleData) => Promise<void>): Promise<void> {
    try {
      await this.#fetcher.get({ accept: 'text/event-stream', 'cache-control': 'no-cache' }, (response) =>
        this.#readStream(response, onRules),
      );
    } finally {
      const wasHealthy = this.#liveSince !== undefined && Date.now() - this.#liveSince >= HEALTHY_MS;
      this.#failures = wasHealthy ? 1 : this.#failures + 1;
      this.#liveSince = undefined;
    }
  }

  delayAfter(failure: Error | undefined): number {
    const status = failure instanceof StatusError ? failure.status : 0;
    const isPermanent = status >= 400 && status < 500 && !TRANSIENT_STATUSES.has(status);
    return isPermanent ? jittered(SLOW_RETRY_MS) : backOff(this.#failures);
  }

  confirmedAt(now: number): number | undefined {
    return this.isFresh() ? now : this.#lastReceivedAt;
  }

  isFresh(): boolean {
    return this.#liveSince !== undefined;
  }

  close(): Promise<void> {
    return this.#fetcher.close();
  }

  async #readStream(response: FetchResponse, onRules: (data: RuleData) => Promise<void>): Promise<never> {
    if (response.status !== 200) throw new StatusError(response, 'the sdkKey');
    const events: EventSourceMessage[] = [];
    const parser = createParser({
      maxBufferSize: MAX_RULE_SET_BYTES,
      onEvent: (event) => events.push(event),
      onError(error) {
        if (error.type === 'max-buffer-size-exceeded')
          throw new Error(`an event is larger than ${MAX_RULE_SET_BYTES} bytes`);
      },
    });
    const decoder = new TextDecoder();
    let data: RuleData | undefined;
    for await (const chunk of response.chunks()) {
      parser.feed(decoder.decode(chunk, { stream: true }));
      const updated = applyEvents(data, events.splice(0));
      if (!updated) continue;
      this.#lastReceivedAt = Date.now();
      this.#liveSince ??= this.#lastReceivedAt;
      if (updated !== data) await onRules(updated);
      data = updated;
    }
    throw new Error('it ended the stream');
  }
}
