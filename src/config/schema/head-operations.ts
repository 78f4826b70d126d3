import { z } from 'zod';
import { HOP_BY_HOP } from '../../http/headers.js';
import { headerName, name, number, routePattern, scalar, text } from './values.js';

const status = number(z.number().int().min(200).max(599));

const editableHeader = headerName.refine((header) => {
  const lowerName = header.toLowerCase();
  return !HOP_BY_HOP.has(lowerName) && !/^(host|content-(length|encoding)|versiongate-.*)$/.test(lowerName);
}, 'the gateway manages this header itself. Name another.');

const anyValue = scalar.transform(String);

const headerValue = anyValue.refine(
  (value) => /^[ -~]*$/.test(value),
  'this cannot be sent in a header. Use printable ASCII.',
);

const separator = text
  .refine((value) => value !== '', 'it is empty. Write what stands between the items, like ",".')
  .describe('What stands between the items of a list.');

type Text = z.ZodType<string, unknown>;

function fieldEdits<Name extends Text, Value extends Text>(key: Name, value: Value) {
  const values = z.record(z.string().pipe(key as unknown as z.ZodString), value);
  const pair = z.strictObject({ from: value, to: value });
  const map = z
    .union([
      z.record(z.string().pipe(value as unknown as z.ZodString), z.union([value, z.array(value).min(1)])),
      z.array(pair),
    ])
    .refine(
      (entries) => Object.keys(entries).length > 0,
      'the map is empty. Write old: new, like asc: oldest.',
    )
    .describe('Old value to new value or values, or a list of { from, to }.');
  return z
    .strictObject({
      rename: z.strictObject({ from: key, to: key }).describe('It has another name now.'),
      values: z
        .strictObject({ name: key, map, separator: separator.optional() })
        .describe('Its values were renamed.'),
      default: values.describe('Names and values, filled into old requests that lack them.'),
      append: values.describe(
        'Names and values, added to the comma-separated list that an old request sends. name[] adds a pair.',
      ),
      remove: z.union([key, z.array(key)]).describe('Names dropped from old requests.'),
    })
    .partial()
    .refine(
      (edits) => Object.keys(edits).length > 0,
      'it does nothing. Add rename, values, default, append or remove.',
    );
}

/** A side of `rename` that is not in the body. */
export const slot = z
  .strictObject({ query: name, header: editableHeader })
  .partial()
  .refine(
    ({ query, header }) => (query === undefined) !== (header === undefined),
    'it names one of query and header. Write it like { query: q } or { header: X-Total-Count }.',
  );

/** The operations on everything but the body. */
export const headOperations = {
  status: z.strictObject({ from: status, to: status }).describe('The endpoint answers with another status.'),
  query: fieldEdits(name, anyValue).describe('A query parameter changed.'),
  header: fieldEdits(editableHeader, headerValue).describe('A header changed.'),
  moved: z
    .strictObject({ from: routePattern, to: routePattern })
    .describe('The endpoint has another path or method. Parameters and * carry over.'),
  endpoint: z.enum(['added', 'removed']).describe('Callers on the other side of the change get 404.'),
};

export type SlotConfig = z.output<typeof slot>;
export type FieldEditsConfig = z.output<typeof headOperations.query>;
