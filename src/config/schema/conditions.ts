import { z } from 'zod';
import { scalar } from './values.js';

const value = z.union([scalar, z.null()]);

const test = z
  .strictObject({
    absent: z.boolean().describe('Whether the field must be missing, or must be there.'),
    type: z.enum(['string', 'number', 'boolean', 'list', 'object']).describe('The type that it must have.'),
  })
  .partial()
  .refine(
    ({ absent, type }) => (absent === undefined) !== (type === undefined),
    'a condition has one of absent and type. Write it like { absent: true } or { type: string }.',
  );

const condition = z.union([
  value,
  z.array(value).min(1, 'the list is empty, so nothing fits. List the values that do.'),
  test,
]);

/** The `when` beside an operation. */
export const conditionsSchema = z
  .record(z.string(), condition)
  .refine((all) => Object.keys(all).length > 0, 'it has no condition. Name a field, like mode: payment.')
  .describe('The operation runs only where all these fields fit. Name them as they are just before it.');

export type ConditionConfig = z.output<typeof condition>;
export type ConditionsConfig = z.output<typeof conditionsSchema>;
