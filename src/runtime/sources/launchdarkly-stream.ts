import { createParser, type EventSourceMessage } from 'eventsource-parser';
import type { LaunchDarklyConfig } from '../../config/schema/sources.js';
import type { RuleData } from '../../core/rules/model.js';
import { backOff, jittered } from '../../http/back-off.js';
import { type Answer, Fetcher, LARGEST_RULE_SET } from './fetch.js';
import { type RuleOrigin, StatusError } from './origin.js';
import { applyEvents } from './stream-events.js';

/** A connection that has lasted this long starts the back-off anew. */
const HEALTHY_MS = 60_000;
const SLOW_RETRY_MS = 300_000;
/** The client errors that may pass by themselves. */
const PASSING = new Set([400, 408, 429]);

/** Rules from LaunchDarkly's server-sent events, or its Relay Proxy's. */
export class LaunchDarklyStream implements RuleOrigin {
  readonly identity: string;
  readonly #fetcher: Fetcher;
  /** When this connection's put arrived. */
  #liveSince: number | undefined;
  #heardAt: number | undefined;
  #failures = 0;

  constructor({ sdkKey, streamUrl, timeout, readTimeout }: LaunchDarklyConfig) {
    const url = new URL(streamUrl);
    url.pathname = url.pathname.replace(/(\/all)?\/*$/, '/all');
    // The key names the environment, by whichever host it is reached.
    this.identity = JSON.stringify([sdkKey, url.search]);
    this.#fetcher = new Fetcher(url.href, { authorization: sdkKey }, { headers: timeout, body: readTimeout });
  }

  async attempt(deliver: (data: RuleData) => Promise<void>): Promise<void> {
    try {
      await this.#fetcher.get({ accept: 'text/event-stream', 'cache-control': 'no-cache' }, (answer) =>
        this.#listen(answer, deliver),
      );
    } finally {
      const wasHealthy = this.#liveSince !== undefined && Date.now() - this.#liveSince >= HEALTHY_MS;
      this.#failures = wasHealthy ? 1 : this.#failures + 1;
      this.#liveSince = undefined;
    }
  }

  delayAfter(failure: Error | undefined): number {
    const status = failure instanceof StatusError ? failure.status : 0;
    const needsAPerson = status >= 400 && status < 500 && !PASSING.has(status);
    return needsAPerson ? jittered(SLOW_RETRY_MS) : backOff(this.#failures);
  }

  confirmedAt(now: number): number | undefined {
    return this.isFresh() ? now : this.#heardAt;
  }

  isFresh(): boolean {
    return this.#liveSince !== undefined;
  }

  close(): Promise<void> {
    return this.#fetcher.close();
  }

  async #listen(answer: Answer, deliver: (data: RuleData) => Promise<void>): Promise<never> {
    if (answer.status !== 200) throw new StatusError(answer.status, 'the sdkKey');
    const events: EventSourceMessage[] = [];
    const parser = createParser({
      maxBufferSize: LARGEST_RULE_SET,
      onEvent: (event) => events.push(event),
      onError(error) {
        if (error.type === 'max-buffer-size-exceeded')
          throw new Error(`an event is larger than ${LARGEST_RULE_SET} bytes`);
      },
    });
    const decoder = new TextDecoder();
    let data: RuleData | undefined;
    for await (const chunk of answer.chunks()) {
      parser.feed(decoder.decode(chunk, { stream: true }));
      const updated = applyEvents(data, events.splice(0));
      if (!updated) continue;
      this.#heardAt = Date.now();
      this.#liveSince ??= this.#heardAt;
      if (updated !== data) await deliver(updated);
      data = updated;
    }
    throw new Error('it ended the stream');
  }
}
