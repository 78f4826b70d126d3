import type { Direction } from '../../core/shape/resource.js';
import { BodyError } from '../../http/body-error.js';
import { Refusal } from '../../http/refusal.js';
import type { Finding } from '../telemetry/degradations.js';
import type { Services } from './services.js';

/** Counts and logs an error, and returns the refusal that the caller gets for it. */
export function refusalOf(
  error: unknown,
  direction: Direction,
  route: string,
  { metrics, logger, reportFailure }: Services,
): Refusal {
  if (error instanceof Refusal) return error;
  if (!(error instanceof BodyError)) {
    logger.error({ route, err: error }, 'request failed');
    reportFailure(failureOn(route, 'an internal error, which the log has'));
    return new Refusal('internal-error', 'The gateway could not handle this request.');
  }
  const { reason, message, cause } = error;
  metrics.reshapeFailures.of(route, direction, reason).count++;
  // A caller's malformed body is not logged: there is nothing for an operator to fix.
  if (direction === 'response' || reason === 'overloaded' || reason === 'hook') {
    logger.warn({ route, direction, reason, err: cause }, `the ${direction} body ${message}`);
    reportFailure(failureOn(route, `the ${direction} body ${message}`));
  }
  return error.refusal(direction);
}

function failureOn(route: string, cause: string): Finding {
  return {
    subject: route,
    message: `The gateway has lately failed a request on the route ${route}: ${cause}.`,
  };
}
