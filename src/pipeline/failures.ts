import { Refusal } from '../http/refusal.js';
import { BodyError } from './held-body.js';
import type { Services } from './services.js';

/** Counts and logs whatever went wrong, and gives what the caller is told of it. */
export function refusalOf(
  error: unknown,
  direction: 'request' | 'response',
  route: string,
  { metrics, logger }: Services,
): Refusal {
  if (error instanceof Refusal) return error;
  if (!(error instanceof BodyError)) {
    logger.error({ route, err: error }, 'request failed');
    return new Refusal('internal-error', 'The gateway could not handle this request.');
  }
  const { reason, message } = error;
  metrics.reshapeFailures.of(route, direction, reason).count++;
  if (reason === 'overloaded' || direction === 'response') {
    logger.warn({ route, direction, reason }, `the ${direction} body ${message}`);
  }
  if (reason === 'overloaded')
    return new Refusal('overloaded', 'The gateway is holding too many bodies. Try again shortly.');
  if (direction === 'response') {
    return new Refusal(
      'reshape-failed',
      `The response could not be given in this version's shape: its body ${message}.`,
    );
  }
  return new Refusal(
    reason === 'too-large' ? 'body-too-large' : 'invalid-body',
    `The request body ${message}.`,
  );
}
