import { Refusal } from './refusal.js';

const REQUEST_CODES = {
  invalid: 'invalid-body',
  unsupported: 'unsupported-media-type',
  'too-large': 'body-too-large',
  'too-deep': 'invalid-body',
  hook: 'invalid-body',
} as const;

/** Why a body could not be read or reshaped. The message completes "The body …". */
export class BodyError extends Error {
  constructor(
    readonly reason: 'invalid' | 'unsupported' | 'too-large' | 'too-deep' | 'hook' | 'overloaded',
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
    return new Refusal(REQUEST_CODES[reason], `The request body ${message}.`);
  }
}

export function checkSize(length: number, { body }: { readonly body: number }): void {
  if (length > body) throw new BodyError('too-large', `is larger than the limit of ${body} bytes`);
}

/**
 * Swallows the error for a body that cannot be read, and rethrows one for a broken limit. It is for a body that is only
 * searched for metadata: rejecting that is the service's job.
 */
export function ignoreInvalid(error: unknown): undefined {
  if (error instanceof BodyError && (error.reason === 'invalid' || error.reason === 'unsupported'))
    return undefined;
  throw error;
}
