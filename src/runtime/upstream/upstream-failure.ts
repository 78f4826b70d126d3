import type { Upstream } from '../../core/decision/upstreams.js';
import { Refusal } from '../../http/refusal.js';
import type { Services } from '../pipeline/services.js';

/** Counts and logs a failed upstream request. The cause goes to the log, never to the caller. */
export function upstreamFailure(
  error: Error & { code?: string },
  { name }: Upstream,
  about: object,
  { metrics, logger }: Services,
): Refusal {
  const refusal = /TIME_?D?OUT/.test(error.code ?? '')
    ? new Refusal('upstream-timeout', 'The service did not answer in time.')
    : new Refusal('upstream-unavailable', 'The service could not be reached, or broke off its answer.');
  metrics.upstreamErrors.of(name, refusal.code).count++;
  logger.warn(
    { upstream: name, ...about, cause: error.code, error: error.message },
    'upstream request failed',
  );
  return refusal;
}

export function timedOut(what: string): Error {
  return Object.assign(new Error(`${what} took too long`), { code: 'ETIMEDOUT' });
}
