import { createHmac } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Dispatcher } from 'undici';
import type { Config } from '../../config/schema/config.js';
import type { WebhookConfig } from '../../config/schema/webhooks.js';
import { backOff } from '../../http/back-off.js';
import { basicAuthorization } from '../../http/basic-auth.js';
import { headerText } from '../../http/headers.js';
import { retryAfterMs } from '../../http/retry-after.js';
import { createOutboundAgent } from '../sources/outbound-agent.js';
import type { Logger } from '../telemetry/logger.js';
import { request } from '../upstream/undici-internals.js';
import type { AuditEntry } from './types.js';

const MAX_TRIES = 6;
const MAX_WAITING = 1000;
const TIMEOUT_MS = 10_000;
const CLOSE_TIMEOUT_MS = 2000;

/** Why a try failed, and what the receiver asked of the next. */
interface Failure {
  readonly problem: string;
  readonly isGone?: boolean;
  readonly waitMs?: number;
}

/** Posts audit entries, signed as the Standard Webhooks specification says. No edit waits for a receiver. */
export class Webhooks {
  #agent: Dispatcher | undefined;
  /** The receivers that answered 410. A reload makes new config entries, and so gives them another chance. */
  readonly #gone = new WeakSet<WebhookConfig>();
  /** Why the last event was not delivered, for each config entry whose last one was not. */
  readonly #problems = new WeakMap<WebhookConfig, string>();
  readonly #shutdown = new AbortController();
  /** One queue for each URL, so that a receiver gets its events in order and a slow one delays no other. */
  readonly #queues = new Map<string, { waiting: number; last: Promise<void> }>();

  constructor(private readonly logger: Logger) {}

  post(entry: AuditEntry, { webhooks, environment }: Config): void {
    const { id, kind, action, date, ...rest } = entry;
    const body = JSON.stringify({
      id,
      type: `${kind}.${action}`,
      timestamp: new Date(date),
      environment,
      ...rest,
    });
    for (const webhook of webhooks) {
      const queue = this.#queues.get(webhook.url) ?? { waiting: 0, last: Promise.resolve() };
      this.#queues.set(webhook.url, queue);
      if (queue.waiting >= MAX_WAITING) {
        this.#giveUp(webhook, id, `${MAX_WAITING} events are already waiting`);
        continue;
      }
      queue.waiting++;
      queue.last = queue.last.then(async () => {
        await this.#deliver(webhook, id, body);
        if (--queue.waiting === 0) this.#queues.delete(webhook.url);
      });
    }
  }

  /** The receivers whose last event was not delivered. Only the host is named, because a path is often a secret. */
  failing({ webhooks }: Config): { host: string; problem: string }[] {
    return webhooks.flatMap((webhook) => {
      const problem = this.#problems.get(webhook);
      return problem === undefined ? [] : { host: new URL(webhook.url).host, problem };
    });
  }

  async close(): Promise<void> {
    const delivered = Promise.all([...this.#queues.values()].map(({ last }) => last));
    const timer = setTimeout(() => this.#shutdown.abort(), CLOSE_TIMEOUT_MS);
    await delivered;
    clearTimeout(timer);
    await this.#agent?.destroy();
  }

  async #deliver(webhook: WebhookConfig, id: string, body: string): Promise<void> {
    const { signal } = this.#shutdown;
    for (let tries = 1; !this.#gone.has(webhook); tries++) {
      const failure = await this.#send(webhook, id, body).catch(
        (error: Error): Failure => ({ problem: error.message || 'it cannot be reached' }),
      );
      if (!failure) return void this.#problems.delete(webhook);
      if (failure.isGone) this.#gone.add(webhook);
      else if (tries === MAX_TRIES || signal.aborted) return this.#giveUp(webhook, id, failure.problem);
      else
        await sleep(Math.max(backOff(tries), failure.waitMs ?? 0), undefined, { signal, ref: false }).catch(
          () => {},
        );
    }
    this.#giveUp(webhook, id, 'it answered 410, and gets no more events until the config is reloaded');
  }

  /** Posts once. Each try has a new timestamp and signature, because receivers reject old ones. */
  async #send({ url, secret }: WebhookConfig, id: string, body: string): Promise<Failure | undefined> {
    this.#agent ??= createOutboundAgent({ headers: TIMEOUT_MS, body: TIMEOUT_MS });
    const timestamp = String(Math.floor(Date.now() / 1000));
    const key = secret.startsWith('whsec_') ? Buffer.from(secret.slice('whsec_'.length), 'base64') : secret;
    const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
    const headers = {
      'content-type': 'application/json',
      'webhook-id': id,
      'webhook-timestamp': timestamp,
      'webhook-signature': `v1,${signature}`,
      ...basicAuthorization(new URL(url)),
    };
    const options = {
      method: 'POST',
      headers,
      body,
      signal: this.#shutdown.signal,
      dispatcher: this.#agent,
    };
    const { statusCode, headers: responseHeaders, body: responseBody } = await request(url, options);
    responseBody.on('error', () => {}).destroy();
    if (statusCode >= 200 && statusCode < 300) return undefined;
    const waitMs = retryAfterMs(headerText(responseHeaders, 'retry-after'));
    return { problem: `it answered ${statusCode}`, isGone: statusCode === 410, waitMs };
  }

  /** Logs an undelivered event. Only the host is logged, because a webhook's path is often a secret. */
  #giveUp(webhook: WebhookConfig, event: string, problem: string): void {
    this.#problems.set(webhook, problem);
    this.logger.error(
      { webhook: new URL(webhook.url).host, event, problem },
      'a webhook event was not delivered',
    );
  }
}
