import { hash } from 'node:crypto';
import type { EvaluationContext } from './context.js';
import type { Rollout } from './model.js';
import { type AttributePath, compileReader, parseReference } from './reference.js';
import { malformed } from './scope.js';

/** A context's place in a split, from 0 up to 1. */
export type Bucketer = (context: EvaluationContext) => number;

const HEX_DIGITS = 15;

function bucketOf(input: string): number {
  return Number.parseInt(hash('sha1', input).slice(0, HEX_DIGITS), 16) / 16 ** HEX_DIGITS;
}

/** The attribute that is hashed. Undefined if the reference is invalid. */
export function bucketPath(rollout: Rollout): AttributePath | undefined {
  const reference = rollout.kind === 'experiment' ? 'key' : rollout.bucketBy || 'key';
  return parseReference(reference, rollout.contextKind);
}

export function compileBucketer(owner: { key: string; salt?: string | null }, rollout: Rollout): Bucketer {
  const path = bucketPath(rollout);
  if (!path) return malformed;
  const read = compileReader(path, rollout.contextKind);
  const prefix = rollout.seed ? `${rollout.seed}.` : `${owner.key}.${owner.salt ?? ''}.`;
  return (context) => {
    const value = read(context);
    return typeof value === 'string' || Number.isInteger(value) ? bucketOf(prefix + value) : 0;
  };
}
