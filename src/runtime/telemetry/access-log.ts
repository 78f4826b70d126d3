import type { Decision } from '../../core/decision/decision.js';
import type { Upstream } from '../../core/decision/upstreams.js';
import { sentUrl } from '../../core/versions/prefixes.js';
import type { Refusal } from '../../http/refusal.js';
import type { Logger } from './logger.js';

export interface Served {
  readonly decision: Decision | undefined;
  readonly upstream: Upstream | undefined;
  readonly requestId: string | undefined;
}

/** Writes a request's line in the access log. The query string is left out, because it may hold tokens. */
export function logRequest(
  logger: Logger,
  { decision, upstream, requestId }: Served,
  status: number | string,
  seconds: number,
  refusal: Refusal | undefined,
): void {
  const requestMetadata = decision?.requestMetadata;
  const line = {
    method: decision?.view.method,
    path: decision?.snapshot.metadata.hasSecretInPath
      ? decision.route?.pattern.text
      : decision && sentUrl(decision.view).split('?', 1)[0],
    status,
    code: refusal?.code,
    ms: Math.round(seconds * 10_000) / 10,
    route: decision?.route?.id,
    version: decision?.version?.label,
    upstream: upstream?.name,
    consumer: requestMetadata?.keyAttribute === undefined ? undefined : requestMetadata.shownKey,
    address: decision?.view.address,
    requestId,
  };
  logger.info(line, 'request');
}
