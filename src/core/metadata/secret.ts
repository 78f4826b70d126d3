import { hash } from 'node:crypto';

/**
 * The hash that replaces a secret wherever it would be logged, stored or shown. It is the same on every
 * replica.
 */
export function hashSecret(value: unknown): string {
  return `sha256:${hash('sha256', String(value)).slice(0, 16)}`;
}
