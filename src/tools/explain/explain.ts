import { admit } from '../../core/decision/admit.js';
import { gainedBody, isEmptyForm, losesBody, mayGainBody } from '../../core/decision/body-presence.js';
import type { Decision } from '../../core/decision/decision.js';
import { errorBody } from '../../core/decision/error-body.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { UpgradedHead } from '../../core/decision/upgraded-head.js';
import { hashSecret } from '../../core/metadata/secret.js';
import { Body } from '../../core/shape/body.js';
import type { Change } from '../../core/shape/change-set.js';
import { FORMATS, isJson } from '../../core/shape/formats/table.js';
import { sentUrl } from '../../core/versions/prefixes.js';
import { BodyError } from '../../http/body-error.js';
import { headerText } from '../../http/headers.js';
import { Refusal } from '../../http/refusal.js';
import { addForwardingHeaders } from '../../runtime/upstream/forwarding-headers.js';
import { editedHeaders } from './edited-headers.js';
import { explainDecision } from './explain-decision.js';
import { explainResponse } from './explain-response.js';
import type { ExplainedBody, ExplainedChange, ExplainRequest, Explanation } from './explanation.js';
import { Redaction } from './redaction.js';
import { SampleBody } from './sample-body.js';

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
  let redaction: Redaction | undefined;
  try {
    const body = new SampleBody(request.body ?? '', request.headers['content-type'], snapshot.config.limits);
    const decision = await decide(snapshot, request, body);
    redaction = await redactionOf(decision, body);
    await fillIn(explanation, decision, request, body);
  } catch (error) {
    const refusal =
      error instanceof BodyError ? error.refusal(explanation.responseBody ? 'response' : 'request') : error;
    if (!(refusal instanceof Refusal)) throw refusal;
    const { errors } = snapshot.config;
    const body = errors && errorBody(refusal, errors, request.headers['x-request-id'] ?? 'REQUEST-ID').text;
    explanation.refusal = { status: refusal.status, code: refusal.code, detail: refusal.message, body };
  }
  if (redaction) redaction.apply(explanation);
  else if (snapshot.metadata.attributes.some(({ isSecret }) => isSecret)) {
    // The metadata was never read, so the secrets cannot be located. Hide the whole URL and body.
    explanation.request.url = hashSecret(url);
    explanation.requestBody = undefined;
  }
  return explanation;
}

function decide(
  snapshot: Snapshot,
  { method, url, headers, address }: ExplainRequest,
  body: SampleBody,
): Decision | Promise<Decision> {
  const hasJson = body.text !== '' && isJson(headers['content-type']);
  return admit(snapshot, {
    method,
    url,
    headers: { ...headers },
    sender: snapshot.metadata.trust.proxies.senderAt(address),
    readJson: hasJson ? async () => body.json() : undefined,
    keepsOrigins: true,
  });
}

/**
 * Follows the request as the gateway would, filling in `explanation`. Throws the error that would stop it.
 */
async function fillIn(
  explanation: Explanation,
  decision: Decision,
  { method, url, address, response }: ExplainRequest,
  body: SampleBody,
): Promise<void> {
  const { snapshot, view } = decision;
  Object.assign(explanation, explainDecision(decision));
  if (decision.refusal) throw decision.refusal;

  // Without an upstream, an app's handlers serve the request, and they speak the newest version.
  const speaks = decision.upstream?.speaks ?? snapshot.versions?.catalogue.newest;
  const headers = { ...view.headers };
  const upgrade = new UpgradedHead(decision, speaks, headers);
  const { plan, responses } = upgrade;
  const program = responses?.response(response?.status ?? 200);
  explanation.changes = {
    request: listed(snapshot, [...upgrade.changes, ...(plan?.request?.changes ?? [])]),
    response: listed(snapshot, [
      ...(plan?.head?.responseChanges ?? []),
      ...(program?.changes ?? []),
    ]).reverse(),
  };
  try {
    await upgradeBody(explanation, decision, upgrade, body);
    await applyModelFlag(explanation, decision);
  } finally {
    upgrade.finish();
    // These have their own places in the explanation.
    const own = ['versiongate-version', 'versiongate-flags', ...(snapshot.versions?.fields.headers ?? [])];
    explanation.requestHeaders = editedHeaders(view.headers, headers, own);
    if (upgrade.method !== method || upgrade.url !== sentUrl(view))
      explanation.upgraded = { method: upgrade.method, url: upgrade.url };
  }
  explanation.forwarded = forward(decision, upgrade, url, address);
  if (response) await explainResponse(explanation, decision, upgrade, response);
}

/** Addresses the request to its upstream, as a host would. Returns what that changes about the URL, if anything. */
function forward(
  { view: { headers }, snapshot, upstream }: Decision,
  upgrade: UpgradedHead,
  sentTo: string,
  address: string,
): Explanation['forwarded'] {
  if (!upstream) return undefined;
  addForwardingHeaders(headers, {
    sender: snapshot.metadata.trust.proxies.senderAt(address),
    isEncrypted: snapshot.credentials !== undefined || /^https:/i.test(sentTo),
    host: headerText(headers, 'host'),
    httpVersion: '1.1',
  });
  const url = (upstream.sites[0]?.basePath ?? '') + upgrade.forward(headers);
  const prefix = upgrade.forwarding?.prefix || undefined;
  return url === upgrade.url && prefix === undefined ? undefined : { url, prefix };
}

async function upgradeBody(
  explanation: Explanation,
  decision: Decision,
  upgrade: UpgradedHead,
  body: SampleBody,
): Promise<void> {
  const type = headerText(decision.view.headers, 'content-type');
  const program = upgrade.requestProgram(type);
  const hasBody = body.text !== '' || isEmptyForm(decision, upgrade, type);
  if (program && hasBody) explanation.requestBody ??= { before: '' };
  if (program && !hasBody && mayGainBody(decision, upgrade, program)) {
    const { bytes } = await gainedBody(decision, upgrade, program);
    if (explanation.requestBody || bytes.length > 0)
      explanation.requestBody = { before: '', after: bytes.toString() };
    return;
  }
  const shown = explanation.requestBody;
  if (!shown) return;
  await body.reshape(shown, hasBody ? program : undefined, 'request', upgrade.hookCall());
  if (losesBody(upgrade, Buffer.from(shown.after ?? ''))) shown.after = '';
}

async function applyModelFlag(
  { requestBody }: Explanation,
  { modelCall, snapshot }: Decision,
): Promise<void> {
  if (!modelCall?.edit) return;
  const shown: ExplainedBody = requestBody ?? { before: '' };
  const upgraded = new Body(Buffer.from(shown.after ?? ''), FORMATS.json, snapshot.config.limits);
  // If the edit is refused, nothing goes on.
  shown.after = undefined;
  shown.after = (await upgraded.edit(modelCall.edit)).toString();
}

/** Parses the body even if no source needed it, so that a secret in it is still hidden. */
async function redactionOf({ snapshot, requestMetadata }: Decision, body: SampleBody): Promise<Redaction> {
  const hasSecrets = snapshot.metadata.attributes.some(({ isSecret }) => isSecret);
  return new Redaction(snapshot, requestMetadata, hasSecrets ? await body.documents() : []);
}

/** The applied changes, without repeats, oldest first. */
function listed({ changes }: Snapshot, applied: readonly Change[]): ExplainedChange[] {
  return changes.changes
    .filter((change) => applied.includes(change))
    .map(({ description, since, flag }) => ({ description, since, flag }));
}
