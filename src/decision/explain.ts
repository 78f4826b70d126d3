import { formatOf } from '../http/media-type.js';
import { Refusal } from '../http/refusal.js';
import { requireTarget } from '../http/target.js';
import type { RequestView } from '../metadata/reading.js';
import { Body } from '../shape/body.js';
import { BodyError, ignoreInvalid } from '../shape/body-error.js';
import type { BodyProgram, Change } from '../shape/change-set.js';
import type { HookCall } from '../shape/program.js';
import { Decision } from './decision.js';
import { explainDecision } from './explain-decision.js';
import type { ExplainedBody, ExplainedChange, ExplainRequest, Explanation } from './explanation.js';
import type { Snapshot } from './snapshot.js';
import { Upgrade } from './upgrade.js';

export type { ExplainRequest, Explanation } from './explanation.js';

/** What the gateway would do with a request, and why. Nothing is sent and nothing is counted. */
export async function explain(snapshot: Snapshot, request: ExplainRequest): Promise<Explanation> {
  const { method, url, body } = request;
  const explanation: Explanation = {
    request: { method, url },
    attributes: [],
    flags: [],
    cache: { vary: [], private: false },
    changes: { request: [], response: [] },
    requestBody: body === undefined ? undefined : { before: body },
  };
  try {
    await fillIn(explanation, snapshot, request);
  } catch (error) {
    const refusal =
      error instanceof BodyError ? error.refusal(explanation.responseBody ? 'response' : 'request') : error;
    if (!(refusal instanceof Refusal)) throw refusal;
    explanation.refusal = { status: refusal.status, code: refusal.code, detail: refusal.message };
  }
  return explanation;
}

/** Goes as far as the request would, and throws what stops it. */
async function fillIn(explanation: Explanation, snapshot: Snapshot, request: ExplainRequest): Promise<void> {
  const { method, url, headers, address, response } = request;
  const { limits } = snapshot.config;
  const format = request.body ? formatOf(headers['content-type']) : undefined;
  const body = format && new Body(Buffer.from(request.body as string), format, limits);
  const view: RequestView = {
    method,
    target: requireTarget(url),
    headers,
    address,
    body: format === 'json' ? 'unread' : undefined,
  };
  const decision = decide(snapshot, view, body);
  Object.assign(explanation, explainDecision(decision));
  if (decision.refusal) throw decision.refusal;

  // Without an upstream, an app's handlers serve the request, and they speak the newest version.
  const upgrade = new Upgrade(decision, decision.upstream?.speaks ?? snapshot.versions?.catalogue.newest, {
    ...headers,
  });
  const { plan } = upgrade;
  const program = plan?.response(response?.status ?? 200);
  if (upgrade.method !== method || upgrade.url !== view.target.url)
    explanation.upgraded = { method: upgrade.method, url: upgrade.url };
  explanation.changes = {
    request: listed(snapshot, [...upgrade.changes, ...(plan?.request?.changes ?? [])]),
    response: listed(snapshot, [
      ...(plan?.head?.responseChanges ?? []),
      ...(program?.changes ?? []),
    ]).reverse(),
  };
  if (explanation.requestBody)
    await reshape(explanation.requestBody, body, plan?.request, decision.hookCall());
  if (!response) return;
  explanation.responseBody = { before: response.body };
  const sample = new Body(Buffer.from(response.body), 'json', limits);
  await reshape(explanation.responseBody, sample, program, decision.hookCall(response.status));
}

/** As on the wire, the body is parsed only if a source turns out to need it. */
function decide(snapshot: Snapshot, view: RequestView, body: Body | undefined): Decision {
  const decision = new Decision(snapshot, view, new Map());
  if (!decision.reading.needsBody) return decision;
  try {
    view.body = body?.document();
  } catch (error) {
    view.body = ignoreInvalid(error);
  }
  return new Decision(snapshot, view, new Map());
}

async function reshape(
  shown: ExplainedBody,
  body: Body | undefined,
  program: BodyProgram | undefined,
  call: HookCall,
): Promise<void> {
  shown.after = body && program ? (await body.reshape(program, call)).bytes.toString() : shown.before;
}

/** Each change once, oldest first. */
function listed({ changes }: Snapshot, applied: readonly Change[]): ExplainedChange[] {
  return changes.changes
    .filter((change) => applied.includes(change))
    .map(({ description, since, flag }) => ({ description, since, flag }));
}
