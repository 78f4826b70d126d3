import { Refusal } from './refusal.js';

/** Why a body could not be read or reshaped. The message completes "The body …". */
export class BodyError extends Error {
  constructor(
    readonly reason: 'invalid' | 'too-large' | 'too-deep' | 'hook' | 'overloaded',
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }

  /** The error response that the caller gets. */
  refusal(direction: 'request' | 'response'): Refusal {
    const { reason, message } = this;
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
}

export function checkSize(length: number, { body }: { readonly body: number }): void {
  if (length > body) throw new BodyError('too-large', `is larger than the limit of ${body} bytes`);
}

/**
 * Swallows the error for an invalid body, and rethrows one for a broken limit. It is for a body that is only
 * searched for metadata: rejecting that is the service's job.
 */
export function ignoreInvalid(error: unknown): undefined {
  if (error instanceof BodyError && error.reason === 'invalid') return undefined;
  throw error;
}
