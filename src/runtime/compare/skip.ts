import { BodyError } from '../../http/body-error.js';
import type { SkipReason } from './types.js';

/** Ends a comparison without a verdict. */
export class Skip extends Error {
  constructor(readonly reason: SkipReason) {
    super(reason);
  }
}

/** The reason to give for a body that could not be kept or decompressed. */
export function reasonOf(error: unknown): SkipReason {
  const reason = error instanceof BodyError ? error.reason : undefined;
  if (reason === 'overloaded') return 'dropped';
  return reason === 'too-large' || reason === 'too-deep' ? 'too-large' : 'unreadable';
}
