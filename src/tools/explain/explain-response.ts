import type { Decision } from '../../core/decision/decision.js';
import type { UpgradedHead } from '../../core/decision/upgraded-head.js';
import { Body } from '../../core/shape/body.js';
import { formatOf } from '../../core/shape/formats/table.js';
import type { HookCall } from '../../core/shape/hooks/hook.js';
import { supplyBody } from '../../core/shape/missing-body.js';
import { HeaderList } from '../../http/headers.js';
import { downgradeHead } from '../../runtime/pipeline/response/downgrade-head.js';
import { byLowerName, editedHeaders } from './edited-headers.js';
import type { ExplainedBody, Explanation, SampleResponse } from './explanation.js';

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
  shown.after = head.status === 204 ? '' : await downgradeBody(decision, upgrade, response, call);
  transit?.finish();
  if (head.status !== status) explanation.responseStatus = { before: status, after: head.status };
  explanation.responseHeaders = editedHeaders(headers, byLowerName(head.headers));
}

async function downgradeBody(
  { snapshot }: Decision,
  { responses }: UpgradedHead,
  { status, headers, body }: SampleResponse,
  call: HookCall,
): Promise<string> {
  const { limits } = snapshot.config;
  const required = responses?.response(status);
  if (required && status === 204) return (await supplyBody(required, call, limits)).bytes.toString();
  const format = formatOf(headers?.['content-type'] ?? 'application/json');
  if (body === '' || !format?.inResponses) return body;
  const sample = new Body(Buffer.from(body), format, limits);
  const links = format.kind === 'document' ? responses?.optional?.() : undefined;
  const program = required ?? (links?.mayChange(sample.bytes) ? links.program : undefined);
  return program ? (await sample.reshape(program, call)).bytes.toString() : body;
}
