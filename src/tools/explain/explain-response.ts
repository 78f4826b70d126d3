import type { Decision } from '../../core/decision/decision.js';
import type { UpgradedHead } from '../../core/decision/upgraded-head.js';
import type { HookCall } from '../../core/shape/hooks/hook.js';
import { supplyBody } from '../../core/shape/missing-body.js';
import { HeaderList } from '../../http/headers.js';
import { downgradeHead } from '../../runtime/pipeline/response/downgrade-head.js';
import { byLowerName, editedHeaders } from './edited-headers.js';
import type { ExplainedBody, Explanation, SampleResponse } from './explanation.js';
import { SampleBody } from './sample-body.js';

/** Takes a service's response back to the caller, filling in `explanation`. Throws the error that would stop it. */
export async function explainResponse(
  explanation: Explanation,
  decision: Decision,
  upgrade: UpgradedHead,
  response: SampleResponse,
): Promise<void> {
  const { status, headers = {} } = response;
  const shown: ExplainedBody = { before: response.body };
  explanation.responseBody = shown;
  const head = { status, headers: new HeaderList() };
  for (const [name, value] of Object.entries(headers)) head.headers.set(name, value);
  downgradeHead(head, decision, upgrade);
  const call = decision.hookCall(status);
  const transit = upgrade.plan?.head?.responseTransit(head);
  transit?.attach(call);
  if (head.status === 204) shown.after = '';
  else await downgradeBody(shown, decision, upgrade, response, call);
  transit?.finish();
  if (head.status !== status) explanation.responseStatus = { before: status, after: head.status };
  explanation.responseHeaders = editedHeaders(headers, byLowerName(head.headers));
}

async function downgradeBody(
  shown: ExplainedBody,
  { snapshot }: Decision,
  { responses }: UpgradedHead,
  { status, headers, body }: SampleResponse,
  call: HookCall,
): Promise<void> {
  const { limits } = snapshot.config;
  const required = responses?.response(status);
  if (required && status === 204) {
    shown.after = (await supplyBody(required, call, limits)).bytes.toString();
    return;
  }
  const sample = new SampleBody(body, headers?.['content-type'] ?? 'application/json', limits);
  const links = sample.format?.kind === 'document' ? responses?.optional?.() : undefined;
  const program = required ?? (links?.mayChange(Buffer.from(body)) ? links.program : undefined);
  await sample.reshape(shown, program, 'response', call);
}
