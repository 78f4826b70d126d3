import type { CompareSettings } from '../../core/decision/compare-settings.js';
import { methodAt } from '../../core/decision/compared-requests.js';
import type { Decision } from '../../core/decision/decision.js';
import type { Upstream } from '../../core/decision/upstreams.js';
import { BodyError } from '../../http/body-error.js';
import { declaresBody, type RequestHeaders } from '../../http/headers.js';
import { SAFE_METHODS } from '../../http/methods.js';
import { Refusal } from '../../http/refusal.js';
import { Lease } from '../pipeline/body/held-body.js';
import type { ExchangeWatcher, RequestResult, WatchedExchange } from '../pipeline/observer.js';
import { undoEdits } from '../pipeline/request/head.js';
import { Reply } from '../pipeline/response/reply.js';
import type { Sink } from '../pipeline/response/sink.js';
import { type Answer, AnswerCollector, isStream } from './answer.js';
import { Copy, type Original } from './copy.js';
import { differencesOf } from './differences.js';
import { markNoise } from './noise.js';
import { Recording } from './recording.js';
import { KeptBody } from './request-body.js';
import { reasonOf, Skip } from './skip.js';
import type { Difference, SkipReason } from './types.js';

/** What a comparison needs from the feature that started it. */
export interface ComparisonOwner extends Pick<Original, 'services' | 'pools'> {
  /** Called once. */
  onOutcome(outcome: readonly Difference[] | SkipReason): void;
}

/**
 * One sampled request. While the caller is served, this only keeps bytes. The copy is sent afterwards, when it is known
 * that the request was allowed through, and that its answer can be compared.
 */
export class Comparison implements ExchangeWatcher {
  readonly #lease: Lease;
  /** For the other upstream and, unless the request is a write, for the serving one. */
  readonly #copies: readonly [other: Copy, repeat?: Copy];
  #body: KeptBody | undefined;
  #recording: Recording | undefined;
  /** The request's headers as an app's middleware was given them. */
  #handedToApp: RequestHeaders | undefined;
  #isOver = false;

  constructor(
    private readonly exchange: WatchedExchange,
    private readonly decision: Decision,
    private readonly settings: CompareSettings,
    private readonly owner: ComparisonOwner,
  ) {
    const { request } = exchange;
    const { memory, snapshot } = owner.services;
    const serving = decision.upstream as Upstream;
    const isRead = SAFE_METHODS.has(decision.view.method) && SAFE_METHODS.has(methodAt(serving, decision));
    const other = new Copy(request, decision, settings.with);
    this.#copies = isRead ? [other, new Copy(request, decision, serving)] : [other];
    this.#lease = new Lease(memory, snapshot.config.limits);
    if (declaresBody(request.headers)) this.#body = new KeptBody(exchange, this.#headers, this.#lease);
  }

  get #headers(): RequestHeaders[] {
    return this.#copies.flatMap((copy) => (copy ? [copy.headers] : []));
  }

  onUpgraded(): void {
    this.#handedToApp ??= { ...this.exchange.request.headers };
  }

  /** Gives the copies the headers that the app has set or removed, such as those of its authentication. */
  onResumed(): void {
    const edited = this.exchange.request.headers;
    for (const headers of this.#headers) undoEdits(headers, edited, this.#handedToApp ?? edited);
  }

  onForward(sink: Sink): Sink {
    this.#recording = new Recording(sink, this.#lease, (reason) => this.#end(reason));
    return this.#recording;
  }

  onEnd({ refusal, isUnanswered }: RequestResult): void {
    const recording = this.#recording;
    if (this.#isOver) return;
    if (!recording && !refusal && !isUnanswered) this.#end('not-forwarded');
    else if (!recording?.isComplete || refusal) this.#end('unanswered');
    else
      this.#compare(recording).then(
        (differences) => this.#end(differences),
        (error) => this.#end(this.#reasonOf(error)),
      );
  }

  /** Stops at once, and sends nothing more. */
  cancel(): void {
    this.#end('dropped');
    for (const copy of this.#copies) copy?.cancel(new Skip('dropped'));
  }

  async #compare(recording: Recording): Promise<Difference[]> {
    const { settings } = this;
    const { services, pools } = this.owner;
    const [other, repeat] = this.#copies;
    const lease = this.#lease;
    const original = { requestId: this.exchange.requestId, body: this.#body?.take(), services, pools, lease };
    const served = await this.#reshape(recording);
    if (isStream(served.mediaType)) throw new Skip('stream');

    const answer = await this.#send(other, original);
    if (answer instanceof Refusal) return [{ path: '$', kind: 'failed', detail: answer.code, noise: false }];
    const findings = await differencesOf(served, answer, settings, lease);
    if (findings.length === 0 || !repeat) return markNoise(findings, []);

    const again = await this.#send(repeat, original);
    // Without a second answer like the first, noise cannot be told from a difference.
    if (again instanceof Refusal || (again.status !== served.status && answer.status === served.status))
      throw new Skip('unstable');
    return markNoise(findings, await differencesOf(served, again, settings, lease));
  }

  /**
   * Takes the recorded response through a second reply. What the caller's own reply wrote would not do: in an app, it
   * has passed middleware that the copy's answer does not pass.
   */
  #reshape(recording: Recording): Promise<Answer> {
    const { decision, upgrade, response, requestId } = this.exchange;
    const lease = this.#lease.fork();
    const collector = new AnswerCollector(this.#lease);
    const owner = { decision, upgrade, response, requestId, lease, fail: collector.fail };
    recording.play(new Reply(owner, this.decision, collector));
    return collector.answer.finally(() => lease.end());
  }

  /** The answer, or the error that a caller would have got in its place. */
  async #send(copy: Copy, original: Original): Promise<Answer | Refusal> {
    if (this.#isOver) throw new Skip('dropped');
    try {
      return await copy.send(original);
    } catch (error) {
      const refusal = error instanceof BodyError ? error.refusal('response') : error;
      if (!(refusal instanceof Refusal)) throw error;
      if (refusal.code === 'overloaded') throw new Skip('dropped');
      return refusal;
    }
  }

  #reasonOf(error: unknown): SkipReason {
    if (error instanceof Skip) return error.reason;
    if (error instanceof BodyError) return reasonOf(error);
    this.owner.services.logger.error({ route: this.decision.route?.id, err: error }, 'a comparison failed');
    return 'dropped';
  }

  #end(outcome: readonly Difference[] | SkipReason): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#lease.end();
    this.owner.onOutcome(outcome);
  }
}
