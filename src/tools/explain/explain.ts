import { admit } from '../../core/decision/admit.js';
import { gainedBody, losesBody, mayGainBody } from '../../core/decision/body-presence.js';
import type { Decision } from '../../core/decision/decision.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { UpgradedHead } from '../../core/decision/upgraded-head.js';
import { hashSecret } from '../../core/metadata/secret.js';
import { Body } from '../../core/shape/body.js';
import type { Change } from '../../core/shape/change-set.js';
import { formatOf, isJson } from '../../core/shape/formats/table.js';
import type { JsonDocument } from '../../core/shape/json/document.js';
import { sentUrl } from '../../core/versions/prefixes.js';
import { BodyError, ignoreInvalid } from '../../http/body-error.js';
import { headerText } from '../../http/headers.js';
import { Refusal } from '../../http/refusal.js';
import { addForwardingHeaders } from '../../runtime/upstream/forwarding-headers.js';
import { editedHeaders } from './edited-headers.js';
import { explainDecision } from './explain-decision.js';
import { explainResponse } from './explain-response.js';
import type { ExplainedChange, ExplainRequest, Explanation } from './explanation.js';
import { Redaction } from './redaction.js';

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
    const body = bodyOf(snapshot, request);
    const decision = await decide(snapshot, request, body);
    redaction = redactionOf(decision, body);
    await fillIn(explanation, decision, request, body);
  } catch (error) {
    const refusal =
      error instanceof BodyError ? error.refusal(explanation.responseBody ? 'response' : 'request') : error;
    if (!(refusal instanceof Refusal)) throw refusal;
    explanation.refusal = { status: refusal.status, code: refusal.code, detail: refusal.message };
  }
  if (redaction) redaction.apply(explanation);
  else if (snapshot.metadata.attributes.some(({ isSecret }) => isSecret)) {
    // The metadata was never read, so the secrets cannot be located. Hide the whole URL and body.
    explanation.request.url = hashSecret(url);
    explanation.requestBody = undefined;
  }
  return explanation;
}

function bodyOf({ config }: Snapshot, { body, headers }: ExplainRequest): Body | undefined {
  const format = body ? formatOf(headers['content-type']) : undefined;
  return format && new Body(Buffer.from(body as string), format, config.limits);
}

function decide(
  snapshot: Snapshot,
  { method, url, headers, address }: ExplainRequest,
  body: Body | undefined,
): Decision | Promise<Decision> {
  const hasJson = body !== undefined && isJson(headers['content-type']);
  return admit(snapshot, {
    method,
    url,
    headers: { ...headers },
    sender: snapshot.metadata.trust.proxies.senderAt(address),
    readJson: hasJson ? async () => parseLeniently(body) : undefined,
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
  body: Body | undefined,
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
  body: Body | undefined,
): Promise<void> {
  const program = upgrade.plan?.request;
  const shown = explanation.requestBody;
  if (!shown?.before && program && mayGainBody(decision, upgrade, program)) {
    const { bytes } = await gainedBody(decision, upgrade, program);
    if (shown || bytes.length > 0) explanation.requestBody = { before: '', after: bytes.toString() };
  } else if (shown) {
    shown.after =
      body && program ? (await body.reshape(program, upgrade.hookCall())).bytes.toString() : shown.before;
    if (losesBody(upgrade, Buffer.from(shown.after))) shown.after = '';
  }
}

/** Parses the body even if no source needed it, so that a secret in it is still hidden. */
function redactionOf({ snapshot, view, requestMetadata }: Decision, body: Body | undefined): Redaction {
  if (view.body === 'unread' && snapshot.metadata.attributes.some(({ isSecret }) => isSecret))
    view.body = parseLeniently(body);
  return new Redaction(snapshot, requestMetadata);
}

function parseLeniently(body: Body | undefined): JsonDocument | undefined {
  try {
    return body?.document();
  } catch (error) {
    return ignoreInvalid(error);
  }
}

/** The applied changes, without repeats, oldest first. */
function listed({ changes }: Snapshot, applied: readonly Change[]): ExplainedChange[] {
  return changes.changes
    .filter((change) => applied.includes(change))
    .map(({ description, since, flag }) => ({ description, since, flag }));
}
