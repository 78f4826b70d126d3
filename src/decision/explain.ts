import { formatOf } from '../http/media-type.js';
import { Refusal } from '../http/refusal.js';
import { parseTarget } from '../http/target.js';
import type { RequestView } from '../metadata/reading.js';
import type { BodyProgram, Plan } from '../shape/change-set.js';
import { Decision } from './decision.js';
import { SampleBody } from './explain-body.js';
import { explainDecision } from './explain-decision.js';
import type { ExplainedChange, ExplainRequest, Explanation } from './explanation.js';
import type { Snapshot } from './snapshot.js';

export type { ExplainRequest, Explanation } from './explanation.js';

/** What the gateway would do with a request, and why. Nothing is sent and nothing is counted. */
export async function explain(snapshot: Snapshot, request: ExplainRequest): Promise<Explanation> {
  const { method, url, headers, address, body } = request;
  const blank: Explanation = {
    request: { method, url },
    attributes: [],
    flags: [],
    cache: { vary: [], private: false },
    changes: { request: [], response: [] },
    requestBody: body === undefined ? undefined : { before: body },
  };
  const target = parseTarget(url);
  if (!target)
    return refused(
      blank,
      new Refusal('invalid-path', 'The path has a dot segment or a fragment, or is no path.'),
    );

  const isJson = body && formatOf(headers['content-type']) === 'json';
  const json = isJson ? new SampleBody(body, 'request', snapshot.config.limits) : undefined;
  const decision = decide(snapshot, { method, target, headers, address, body: json && 'unread' }, json);
  if (decision instanceof Refusal) return refused(blank, decision);

  const explanation = { ...blank, ...explainDecision(decision) };
  // Without an upstream, an app's handlers serve the request, and they speak the newest version.
  const plan =
    decision.refusal ?? decision.planFor(decision.upstream?.speaks ?? snapshot.versions?.catalogue.newest);
  if (plan instanceof Refusal) return refused(explanation, plan);

  explanation.changes = changesOf(plan, request.response?.status ?? 200);
  if (body !== undefined) {
    const after = json?.reshaped(plan?.request) ?? body;
    if (after instanceof Refusal) return refused(explanation, after);
    explanation.requestBody = { before: body, after };
  }
  if (!request.response) return explanation;
  const { status, body: before } = request.response;
  const after = new SampleBody(before, 'response', snapshot.config.limits).reshaped(plan?.response(status));
  if (after instanceof Refusal) return refused({ ...explanation, responseBody: { before } }, after);
  return { ...explanation, responseBody: { before, after } };
}

/** As on the wire, the body is parsed only if a source turns out to need it. */
function decide(snapshot: Snapshot, view: RequestView, json: SampleBody | undefined): Decision | Refusal {
  const decision = new Decision(snapshot, view, new Map());
  if (!decision.reading.needsBody || !decision.route) return decision;
  const body = json?.forMetadata();
  return body instanceof Refusal ? body : new Decision(snapshot, { ...view, body }, new Map());
}

function refused(explanation: Explanation, { status, code, message }: Refusal): Explanation {
  return { ...explanation, refusal: { status, code, detail: message } };
}

function changesOf(plan: Plan | undefined, status: number): Explanation['changes'] {
  const list = (program: BodyProgram | undefined): ExplainedChange[] =>
    program?.changes.map(({ description, since, flag }) => ({ description, since, flag })) ?? [];
  return { request: list(plan?.request), response: list(plan?.response(status)).reverse() };
}
