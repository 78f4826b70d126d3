import type { ModelApi, ModelRouteConfig } from '../../../config/schema/model-route.js';
import { declaresBody, headerText } from '../../../http/headers.js';
import { Refusal } from '../../../http/refusal.js';
import type { Outcome } from '../../rules/rule-set.js';
import { FORMATS, inCharset, isJson } from '../../shape/formats/table.js';
import type { JsonDocument } from '../../shape/json/document.js';
import type { Caller } from '../caller.js';
import { type AiConfig, aiConfigOf } from './ai-config.js';
import { PREPEND_MESSAGES, setMembers } from './apis.js';
import { RequestObject } from './request-object.js';
import { templateContext } from './template-context.js';

const METHODS_WITH_BODY = ['POST', 'PUT', 'PATCH'];

/** A request on a model route, with the variation that its flag serves. */
export interface ModelCall {
  readonly flag: string;
  readonly variation: string;
  readonly api: ModelApi;
  /** Undefined if the flag served no value. */
  readonly config: AiConfig | undefined;
  /** Applies the variation to the request's body. Undefined if the flag served no value. Throws BodyError. */
  readonly edit: ((document: JsonDocument) => void) | undefined;
}

/** A rule source has served a value that is no valid AI Config. Unlike other refusals, it is the operator's to fix. */
export class InvalidAiConfig extends Refusal {
  constructor(
    readonly flag: string,
    readonly variation: string,
    readonly problem: string,
  ) {
    super('internal-error', 'The model configuration for this request is invalid.');
  }
}

/** What a model route does with a request. Undefined for one that asks a model nothing, like `GET /v1/models`. */
export function decideModelCall(
  caller: Caller,
  method: string,
  { flag, api }: ModelRouteConfig,
  { value, variation }: Outcome,
): ModelCall | Refusal | undefined {
  const { headers } = caller.view;
  const config = value === undefined ? undefined : aiConfigOf(value);
  if (typeof config === 'string') return new InvalidAiConfig(flag, variation, config);
  if (config?.isEnabled === false)
    return new Refusal('feature-unavailable', 'This feature is not available to this caller.');
  // The calls inside a WebSocket would reach the model without the flag's values.
  if (config && headerText(headers, 'upgrade')?.toLowerCase() === 'websocket')
    return new Refusal('invalid-request', 'This endpoint takes no WebSocket. Send each request as a POST.');
  if (!METHODS_WITH_BODY.includes(method) && !declaresBody(headers)) return undefined;
  const type = headerText(headers, 'content-type');
  if (config && type !== undefined && (!isJson(type) || inCharset(FORMATS.json, type).transcoder))
    return new Refusal('invalid-body', 'The request body must be JSON in UTF-8, sent as application/json.');
  return {
    flag,
    variation,
    api,
    config,
    edit: config && ((document) => edit(document, api, config, caller)),
  };
}

function edit(document: JsonDocument, api: ModelApi, { members, messages }: AiConfig, caller: Caller): void {
  const request = new RequestObject(document);
  setMembers(request, members);
  if (messages.length === 0) return;
  const { metadata, config } = caller.snapshot;
  const view = { ldctx: templateContext(caller.requestMetadata, metadata, config.context) };
  const rendered = messages.map(({ role, content }) => ({ role, content: content.render(view) }));
  // A message may be wholly inside a section that does not apply, and providers refuse an empty one.
  PREPEND_MESSAGES[api](
    request,
    rendered.filter(({ content }) => content.trim() !== ''),
  );
}
