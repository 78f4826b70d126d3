import type { Limits } from '../config/schema/server.js';
import { Refusal } from '../http/refusal.js';
import { HookError } from './hook-error.js';
import { JsonError } from './json/document.js';
import type { Direction } from './resource.js';

/** Why a body could not be read or reshaped. The message completes "The body …". */
export class BodyError extends Error {
  constructor(
    readonly reason: 'invalid' | 'too-large' | 'too-deep' | 'hook' | 'overloaded',
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }

  /** What the caller is told. */
  refusal(direction: Direction): Refusal {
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

export function checkSize(length: number, { body }: Limits): void {
  if (length > body) throw new BodyError('too-large', `is larger than the limit of ${body} bytes`);
}

/** Anything but a fault of the body passes unchanged. */
export function asBodyError(cause: unknown): unknown {
  if (cause instanceof HookError) return new BodyError('hook', 'could not be translated', { cause });
  if (!(cause instanceof JsonError)) return cause;
  return new BodyError(cause.kind === 'depth' ? 'too-deep' : 'invalid', `cannot be read: ${cause.message}`);
}

/** A body that is only searched for metadata is the service's to judge, unless it breaks a limit. */
export function ignoreInvalid(error: unknown): undefined {
  if (error instanceof BodyError && error.reason === 'invalid') return undefined;
  throw error;
}
