import { createHmac } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, request } from 'undici';
import type { Config } from '../../config/schema/config.js';
import type { WebhookConfig } from '../../config/schema/webhooks.js';
import { backOff } from '../../http/back-off.js';
import { basicAuthorization } from '../../http/basic-auth.js';
import type { Logger } from '../telemetry/logger.js';
import type { AuditEntry } from './types.js';

const MAX_TRIES = 6;
const MAX_WAITING = 1000;
const TIMEOUT_MS = 10_000;
const CLOSE_TIMEOUT_MS = 2000;

/** Posts audit entries, signed as the Standard Webhooks specification says. No edit waits for a receiver. */
export class Webhooks {
  readonly #agent = new Agent({ connectTimeout: TIMEOUT_MS });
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

  async close(): Promise<void> {
    const delivered = Promise.all([...this.#queues.values()].map(({ last }) => last));
    const timer = setTimeout(() => this.#shutdown.abort(), CLOSE_TIMEOUT_MS);
    await delivered;
    clearTimeout(timer);
    await this.#agent.destroy();
  }

  async #deliver(webhook: WebhookConfig, id: string, body: string): Promise<void> {
    const { signal } = this.#shutdown;
    for (let tries = 1; ; tries++) {
      const problem = await this.#send(webhook, id, body).catch(
        (error: Error) => error.message || 'it cannot be reached',
      );
      if (problem === undefined) return;
      if (tries === MAX_TRIES || signal.aborted) return this.#giveUp(webhook, id, problem);
      await sleep(backOff(tries), undefined, { signal, ref: false }).catch(() => {});
    }
  }

  /**
   * Posts once, and returns the problem if it is refused. Each try has a new timestamp and signature, because
   * receivers reject old ones.
   */
  async #send({ url, secret }: WebhookConfig, id: string, body: string): Promise<string | undefined> {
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
      headersTimeout: TIMEOUT_MS,
      signal: this.#shutdown.signal,
      dispatcher: this.#agent,
    };
    const { statusCode, body: responseBody } = await request(url, options);
    responseBody.on('error', () => {}).destroy();
    return statusCode >= 200 && statusCode < 300 ? undefined : `it answered ${statusCode}`;
  }

  /** Logs an undelivered event. Only the host is logged, because a webhook's path is often a secret. */
  #giveUp({ url }: WebhookConfig, event: string, problem: string): void {
    this.logger.error({ webhook: new URL(url).host, event, problem }, 'a webhook event was not delivered');
  }
}
