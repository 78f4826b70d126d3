import type { Decision } from '../decision/decision.js';
import type { ResponseHeaders } from '../http/headers.js';
import { formatOf } from '../http/media-type.js';
import type { Plan } from '../shape/change-set.js';
import type { Metrics } from '../telemetry/metrics.js';
import { BodyError, type Lease } from './held-body.js';
import { HeldResponse } from './held-response.js';
import { describeDecision } from './response-head.js';
import type { Sink } from './sink.js';
import { DIGESTS, suffixEtag } from './validators.js';

/** What a reply needs from its exchange. */
export interface ReplyOwner {
  readonly decision: Decision | undefined;
  readonly plan: Plan | undefined;
  readonly lease: Lease;
  readonly services: { readonly metrics: Metrics };
  failResponse(error: unknown): void;
}

/** Takes a response as the upstream or handler sends it, and writes it as the caller expects it. */
export class Reply implements Sink {
  /** `closed` ignores whatever else the sender writes. */
  state: 'waiting' | 'passing' | 'holding' | 'closed' = 'waiting';
  #held: HeldResponse | undefined;

  constructor(
    private readonly owner: ReplyOwner,
    private readonly sink: Sink,
  ) {}

  head(status: number, statusText: string | undefined, headers: ResponseHeaders): void {
    if (this.state !== 'waiting') return;
    const { decision, plan } = this.owner;
    try {
      if (plan) this.#prepare(plan, status, statusText, headers);
    } catch (error) {
      this.owner.failResponse(error);
      return;
    }
    if (decision) describeDecision(headers, decision);
    if (!this.#held) this.sink.head(status, statusText, headers);
    this.state = this.#held ? 'holding' : 'passing';
  }

  flush(): void {
    if (this.state === 'passing') this.sink.flush();
  }

  write(chunk: Buffer): boolean {
    if (this.state === 'passing') return this.sink.write(chunk);
    try {
      return this.#held?.write(chunk) ?? true;
    } catch (error) {
      this.owner.failResponse(error);
      return true;
    }
  }

  end(chunk?: Buffer): void {
    if (this.state === 'passing') {
      this.sink.end(chunk);
      return;
    }
    if (chunk) this.write(chunk);
    const held = this.#held;
    this.close();
    try {
      held?.end()?.catch((error) => this.owner.failResponse(error));
    } catch (error) {
      this.owner.failResponse(error);
    }
  }

  close(): void {
    this.state = 'closed';
    this.#held = undefined;
  }

  #prepare(plan: Plan, status: number, statusText: string | undefined, headers: ResponseHeaders): void {
    // A 304 stands for the 200 that the caller holds, and must carry the same validator.
    const program = plan.response(status === 304 ? 200 : status);
    if (!program) return;
    // A 304 has no Content-Type to tell by, so every tag on the endpoint is suffixed.
    suffixEtag(headers, plan.tag);
    headers.delete('accept-ranges');
    if (status !== 304 && !formatOf(headers.get('content-type'))) return;
    if (status === 206) throw new BodyError('invalid', 'is only a part of the representation');

    const { decision, lease, services } = this.owner;
    if (status === 204 || status === 205 || status === 304 || decision?.view.method === 'HEAD') {
      // These would describe the upstream's body, not the one that a GET gives this caller (RFC 9110 §8.6).
      for (const name of ['content-length', ...DIGESTS]) headers.delete(name);
      return;
    }
    this.#held = new HeldResponse({ status, statusText, headers }, program, lease, this.sink);
    services.metrics.countChanges(program.changes, 'response');
  }
}
