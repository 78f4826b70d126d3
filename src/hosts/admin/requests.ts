import type { z } from 'zod';
import { formatPath } from '../../config/config-error.js';
import { checkSchema } from '../../config/schema-findings.js';
import { Refusal } from '../../http/refusal.js';
import type { Gateway } from '../../runtime/gateway/gateway.js';

/** Validates a query or a body. Throws a Refusal whose messages are worded like those for a config. */
export function validate<T>(schema: z.ZodType<T>, value: unknown): T {
  const { data, findings } = checkSchema(schema, value);
  if (findings.length === 0) return data as T;
  const problems = findings
    .slice(0, 5)
    .map(({ path, message, fix }) => `${formatPath(path) || 'The body'}: ${message}. ${fix}`);
  throw new Refusal('invalid-request', problems.join(' '));
}

/** Reads usage, after writing this replica's latest counts. */
export async function readUsage<T>(gateway: Gateway, read: () => Promise<T>): Promise<T> {
  await gateway.usage?.flush();
  try {
    return await read();
  } catch (error) {
    throw new Refusal('state-unavailable', `The state store cannot be read: ${(error as Error).message}`);
  }
}

/**
 * The Refusal to answer a failed admin request with. An unexpected error is logged, and its text is not sent.
 */
export function asRefusal(error: unknown, { logger }: Gateway): Refusal {
  if (error instanceof Refusal) return error;
  // Express and its body parser set a 4xx `status` on errors that the client caused.
  const { status } = (error ?? {}) as { status?: number };
  if (status === 413) return new Refusal('body-too-large', 'The request body is too large.');
  if (status !== undefined && status < 500)
    return new Refusal('invalid-request', 'The URL or the JSON body is malformed.');
  logger.error({ err: error }, 'admin request failed');
  return new Refusal('internal-error', 'The request failed.');
}
