import { z } from 'zod';
import { conditionsSchema } from './conditions.js';
import { headOperations, slot } from './head-operations.js';
import { duration, jsonValue, name, scalar, text } from './values.js';

const field = text.describe('A path inside the resource, like price.amount or tags.*.');

const enumValue = z.union([scalar, z.null()]);

const valuePair = z.strictObject({
  from: jsonValue.describe('The old value.'),
  to: jsonValue.describe('The new value.'),
});

const newValues = z.union([
  enumValue,
  z
    .array(enumValue)
    .min(1, 'the list is empty. To map a value to [], write the map as a list of { from, to }.'),
]);

const valueType = z.enum(['string', 'number', 'boolean', 'list', 'unix', 'unixMs', 'rfc3339']);

const separator = text.refine(
  (value) => value !== '',
  'it is empty. Write what stands between parts, like " ".',
);

const parts = z
  .array(text)
  .min(2, 'there are fewer than two parts. List them, like [first_name, last_name].');

const HOOK_TIMEOUT = 1000;
const MAX_HOOK_TIMEOUT = 3_600_000;

const hookFile = name.describe(
  'An ES module that exports request, response or both. Relative to the config.',
);

const hookTimeout = duration.refine(
  (value) => value > 0 && value <= MAX_HOOK_TIMEOUT,
  'it is out of range. Write a duration from 1ms to 1h.',
);

const operations = {
  rename: z
    .strictObject({
      from: z
        .union([text, slot])
        .describe('The old path, { query: NAME } or { header: NAME }. $ is the resource itself.'),
      to: z
        .union([text, slot])
        .describe('The new path, { query: NAME } or { header: NAME }. $ is the resource itself.'),
    })
    .describe('A field was renamed, moved, wrapped or unwrapped.'),
  add: z
    .strictObject({
      field,
      default: jsonValue.optional().describe('Filled into old requests that lack the field.'),
      patch: z
        .boolean()
        .optional()
        .describe('Whether the default is filled in on PATCH too. Default: false.'),
    })
    .describe('A field was added. Old callers do not see it.'),
  append: z
    .strictObject({
      field,
      value: jsonValue.describe('Added to the list in old requests, unless it is there.'),
      patch: z
        .boolean()
        .optional()
        .describe('Whether a PATCH without the list gets one too. Default: false.'),
    })
    .describe('Requests have to list something that used to be implied.'),
  remove: z
    .strictObject({
      field,
      value: jsonValue
        .optional()
        .describe('The constant that old callers see in the field. With copy: where that is absent or null.'),
      copy: text.optional().describe('The path of the field that took its place. Old callers see a copy.'),
    })
    .describe('A field was removed. It is dropped from old requests and restored in responses.'),
  values: z
    .strictObject({
      field,
      map: z
        .union([z.record(z.string(), newValues), z.array(valuePair)])
        .describe('Old value to new value or values, or a list of { from, to } with any JSON.'),
      fallback: enumValue.optional().describe('What old callers see for any value that the map lacks.'),
      unique: z
        .boolean()
        .optional()
        .describe('Whether items of a list that the map merges become one. Default: true.'),
    })
    .describe('The values of a field were renamed.'),
  convert: z
    .strictObject({
      field,
      from: valueType.describe('The old type.'),
      to: valueType.describe('The new type.'),
      separator: separator
        .optional()
        .describe('Between string and list: what parts the items. Default: one item.'),
    })
    .describe('The type of a field changed.'),
  scale: z
    .strictObject({ field, by: text.describe('The new value is the old one times this, like 100.') })
    .describe('The unit of a number changed.'),
  split: z
    .strictObject({
      from: text.describe('The path of the old string.'),
      to: parts.describe('The paths of its parts. The last takes all that is left.'),
      separator: separator.describe('What stands between the parts.'),
    })
    .describe('A string was split into several fields.'),
  join: z
    .strictObject({
      from: parts.describe('The paths of the old parts.'),
      to: text.describe('The path of the new string.'),
      separator: separator.describe('What stands between the parts.'),
    })
    .describe('Several fields were joined into one string.'),
  code: z
    .union([
      hookFile,
      z.strictObject({
        file: hookFile,
        timeout: hookTimeout.optional().describe('For all its calls on one body. Default: 1s.'),
      }),
    ])
    .transform((code) =>
      typeof code === 'string'
        ? { file: code, timeout: HOOK_TIMEOUT }
        : { file: code.file, timeout: code.timeout ?? HOOK_TIMEOUT },
    )
    .describe('A change that only code can express.'),
};

export type OperationConfigs = { [Name in keyof typeof operations]: z.output<(typeof operations)[Name]> };

const NAMES = Object.keys({ ...operations, ...headOperations });

/** Optional keys rather than a union, so that an error points into the operation that was meant. */
export const operationSchema = z
  .strictObject({ ...operations, ...headOperations, when: conditionsSchema })
  .partial()
  .refine(({ when: _, ...entry }) => Object.values(entry).filter((each) => each !== undefined).length === 1, {
    message: `an entry of ops holds exactly one operation. Give each its own "- " and one of: ${NAMES.join(', ')}.`,
    when: ({ issues }) => issues.length === 0,
  })
  .refine(({ when, status, moved, endpoint }) => !(when && (status ?? moved ?? endpoint)), {
    message: 'this operation has no fields to test. Remove when; to leave endpoints out, use except.',
    path: ['when'],
  });

export type OperationConfig = z.output<typeof operationSchema>;
