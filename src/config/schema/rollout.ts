import { z } from 'zod';
import { duration, name, number, parsed, scalar } from './values.js';

const variationName = scalar.transform(String);

function parseRate(text: string): number | undefined {
  const [, amount, percent] = /^(\d*\.?\d+) ?(%?)$/.exec(text) ?? [];
  const rate = Number(amount) / (percent ? 100 : 1);
  return rate < 1 ? rate : undefined;
}

const rate = parsed(parseRate, 'a rate', 'Write a fraction below 1, like 0.01, or a percentage, like 1%.');

/** Unlike a rate, it may pass 100%. A bare 5 is refused, as it could mean 5% or 500%. */
function parseTolerance(text: string): number | undefined {
  const [, percent] = /^(\d*\.?\d+) ?%$/.exec(text) ?? [];
  return percent === undefined ? parseRate(text) : Number(percent) / 100;
}

const tolerance = parsed(parseTolerance, 'a tolerance', 'Write a percentage, like 5%.');

const guardSchema = z.strictObject({
  errorRate: rate.prefault(0.01).describe('The tolerated rise in 5xx and gateway failures, absolute.'),
  maxErrorRate: rate
    .optional()
    .describe('Rolls back when the new side fails more often than this and the old side does not, like 50%.'),
  latency: number(z.number().min(1)).optional().describe('The tolerated ratio of typical latency, like 1.5.'),
  metrics: z
    .record(z.string(), tolerance)
    .optional()
    .describe('Metric → how much worse it may be on the new side, relative to the old, like 5%.'),
  minRequests: number(z.number().int().min(1))
    .default(100)
    .describe('What each side must get in a step before it is judged.'),
});

const steps = z
  .array(number(z.number().min(0.5).max(100)))
  .min(1, 'there are no steps. List percentages, like [1, 10, 50, 100].')
  .refine(
    (shares) => shares.every((share, index) => share > (shares[index - 1] ?? 0)),
    'each step must be larger than the last. Put them in order.',
  );

export const rolloutSchema = z.strictObject({
  id: name.optional().describe('Names the release. A new id starts the rollout over.'),
  from: variationName.describe('The variation that is being replaced.'),
  to: variationName.describe('The variation that is being rolled out.'),
  steps: steps.default([1, 10, 50, 100]).describe('The percentages of consumers who get "to", in turn.'),
  every: duration.prefault('10m').describe('The least time that a step lasts.'),
  by: name.optional().describe('The attribute that places a caller. Default: key.'),
  guard: guardSchema
    .optional()
    .describe('Rolls back when "to" does worse. Without it, only time advances the steps.'),
});

export type RolloutConfig = z.output<typeof rolloutSchema>;
