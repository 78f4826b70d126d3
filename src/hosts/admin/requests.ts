import type { z } from 'zod';
import { formatPath } from '../../config/config-error.js';
import { checkSchema } from '../../config/schema-findings.js';
import { Refusal } from '../../http/refusal.js';
import type { Gateway } from '../../runtime/gateway/gateway.js';

/** A query or a body, checked as a config is. */
export function checked<T>(schema: z.ZodType<T>, value: unknown): T {
  const { data, findings } = checkSchema(schema, value);
  if (findings.length === 0) return data as T;
  const problems = findings
    .slice(0, 5)
    .map(({ path, message, fix }) => `${formatPath(path) || 'The body'}: ${message}. ${fix}`);
  throw new Refusal('invalid-request', problems.join(' '));
}

/** Reads usage, after writing this replica's latest counts. */
export async function fromStore<T>(gateway: Gateway, read: () => Promise<T>): Promise<T> {
  await gateway.usage?.flush();
  try {
    return await read();
  } catch (error) {
    throw new Refusal('state-unavailable', `The state store cannot be read: ${(error as Error).message}`);
  }
}

/** What any failure of an admin request is answered with. */
export function asRefusal(error: unknown, { logger }: Gateway): Refusal {
  if (error instanceof Refusal) return error;
  // Express and its body parser mark the caller's own faults.
  const { status } = (error ?? {}) as { status?: number };
  if (status === 413) return new Refusal('body-too-large', 'The request body is too large.');
  if (status !== undefined && status < 500)
    return new Refusal('invalid-request', 'The URL or the JSON body is malformed.');
  logger.error({ err: error }, 'admin request failed');
  return new Refusal('internal-error', 'The request failed.');
}
