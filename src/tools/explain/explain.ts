import { admit } from '../../core/decision/admit.js';
import { gainedBody, losesBody, mayGainBody } from '../../core/decision/body-presence.js';
import type { Decision } from '../../core/decision/decision.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { UpgradedHead } from '../../core/decision/upgraded-head.js';
import { hashSecret } from '../../core/metadata/secret.js';
import { Body } from '../../core/shape/body.js';
import type { BodyProgram, Change } from '../../core/shape/change-set.js';
import { FORMATS, formatOf, isJson } from '../../core/shape/formats/table.js';
import type { JsonDocument } from '../../core/shape/json/document.js';
import { supplyBody } from '../../core/shape/missing-body.js';
import type { HookCall } from '../../core/shape/program.js';
import { sentUrl } from '../../core/versions/prefixes.js';
import { BodyError, ignoreInvalid } from '../../http/body-error.js';
import { HeaderList, headerText } from '../../http/headers.js';
import { Refusal } from '../../http/refusal.js';
import { addForwardingHeaders } from '../../runtime/upstream/forwarding-headers.js';
import { explainDecision } from './explain-decision.js';
import type { ExplainedBody, ExplainedChange, ExplainRequest, Explanation } from './explanation.js';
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
  const { limits } = snapshot.config;
  Object.assign(explanation, explainDecision(decision));
  if (decision.refusal) throw decision.refusal;

  // Without an upstream, an app's handlers serve the request, and they speak the newest version.
  const upgrade = new UpgradedHead(
    decision,
    decision.upstream?.speaks ?? snapshot.versions?.catalogue.newest,
    {
      ...view.headers,
    },
  );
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
    if (upgrade.method !== method || upgrade.url !== sentUrl(view))
      explanation.upgraded = { method: upgrade.method, url: upgrade.url };
  }
  explanation.forwarded = forward(decision, upgrade, url, address);
  if (!response) return;
  const shown: ExplainedBody = { before: response.body };
  explanation.responseBody = shown;
  const call = decision.hookCall(response.status);
  const head = { status: response.status, headers: new HeaderList() };
  plan?.head?.downgrade(head);
  plan?.head?.responseTransit(head)?.attach(call);
  if (program && response.status === 204 && head.status !== 204)
    shown.after = (await supplyBody(program, call, limits)).bytes.toString();
  else {
    const sample = new Body(Buffer.from(response.body), FORMATS.json, limits);
    const links = responses?.optional?.();
    await reshape(
      shown,
      sample,
      program ?? (links?.mayChange(sample.bytes) ? links.program : undefined),
      call,
    );
  }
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
    await reshape(shown, body, program, upgrade.hookCall());
    if (losesBody(upgrade, Buffer.from(shown.after ?? ''))) shown.after = '';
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

async function reshape(
  shown: ExplainedBody,
  body: Body | undefined,
  program: BodyProgram | undefined,
  call: HookCall,
): Promise<void> {
  shown.after = body && program ? (await body.reshape(program, call)).bytes.toString() : shown.before;
}

/** The applied changes, without repeats, oldest first. */
function listed({ changes }: Snapshot, applied: readonly Change[]): ExplainedChange[] {
  return changes.changes
    .filter((change) => applied.includes(change))
    .map(({ description, since, flag }) => ({ description, since, flag }));
}
