import { z } from 'zod';
import { jsonValue, scalar, text } from './values.js';

const field = text.describe('A path inside the resource, like price.amount or tags.*.');

const enumValue = z.union([scalar, z.null()]);

const valuePair = z.strictObject({
  from: enumValue.describe('The old value.'),
  to: enumValue.describe('The new value.'),
});

const operations = {
  rename: z
    .strictObject({
      from: text.describe('The old path. $ is the resource itself.'),
      to: text.describe('The new path. $ is the resource itself.'),
    })
    .describe('A field was renamed, moved, wrapped or unwrapped.'),
  add: z
    .strictObject({
      field,
      default: jsonValue.optional().describe('Filled into old requests that lack the field, never on PATCH.'),
    })
    .describe('A field was added. Old callers do not see it.'),
  remove: z
    .strictObject({
      field,
      value: jsonValue.optional().describe('The constant that old callers see in the field.'),
      copy: text.optional().describe('The path of the field that took its place. Old callers see a copy.'),
    })
    .describe('A field was removed. It is dropped from old requests and restored in responses.'),
  values: z
    .strictObject({
      field,
      map: z
        .union([z.record(z.string(), enumValue), z.array(valuePair)])
        .describe('Old value to new value, or a list of { from, to }.'),
      fallback: enumValue.optional().describe('What old callers see for any value that the map lacks.'),
    })
    .describe('The values of a field were renamed.'),
};

export type OperationConfigs = { [Name in keyof typeof operations]: z.output<(typeof operations)[Name]> };

/** Optional keys rather than a union, so that an error points into the operation that was meant. */
export const operationSchema = z
  .strictObject(operations)
  .partial()
  .refine((operation) => Object.values(operation).filter((each) => each !== undefined).length === 1, {
    message: `an entry of ops holds exactly one operation. Give each its own "- " and one of: ${Object.keys(operations).join(', ')}.`,
    when: ({ issues }) => issues.length === 0,
  });

export type OperationConfig = z.output<typeof operationSchema>;
