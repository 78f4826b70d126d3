import type { SkipReason } from './types.js';

/** Ends a comparison without a verdict. */
export class Skip extends Error {
  constructor(readonly reason: SkipReason) {
    super(reason);
  }
}
