import { z } from 'zod';
import { name, status, text } from './values.js';

export const MEASURES = ['count', 'occurrence', 'average', 'sum'] as const;

export const metricSchema = z.strictObject({
  description: text.optional().describe('What the metric is for.'),
  event: name.optional().describe('The name of the event to count. Case matters.'),
  status: z
    .union([status, z.array(status).min(1, 'the list is empty. List a status like 404 or 4xx.')])
    .optional()
    .describe('Counts responses with this status, like 429 or 4xx, in place of an event.'),
  route: name.optional().describe("Counts only in requests to this route: a route's id, or a pattern."),
  measure: z
    .enum(MEASURES)
    .default('count')
    .describe(
      'For each consumer: how many events, whether there was any, or the average or sum of their values.',
    ),
  better: z.enum(['higher', 'lower']).describe('Which way is good.'),
  unit: name.optional().describe('Shown after the figures, like EUR or ms.'),
});

export type MetricConfig = z.output<typeof metricSchema>;
