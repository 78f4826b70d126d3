import { z } from 'zod';
import { duration, name, number } from './values.js';

export const DAY_MS = 86_400_000;
export const KEPT_DAYS = 90;

export const usageWindow = duration.refine(
  (milliseconds) => milliseconds >= 1000 && milliseconds <= KEPT_DAYS * DAY_MS,
  `usage is kept for ${KEPT_DAYS} days. Use 1s to ${KEPT_DAYS}d.`,
);

export const usageSchema = z.strictObject({
  window: usageWindow.prefault('30d').describe('How long a version must go uncalled to be safe to retire.'),
  maxConsumers: number(z.number().int().min(1).max(1_000_000))
    .default(100_000)
    .describe('Consumers beyond this many are summed as "other".'),
  clientType: name.default('clientType').describe('The attribute recorded as the kind of client.'),
  clientVersion: name
    .default('clientVersion')
    .describe("The attribute recorded as the client's own version."),
});

export type UsageConfig = z.output<typeof usageSchema>;
