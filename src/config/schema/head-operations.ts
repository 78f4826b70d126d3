import { z } from 'zod';
import { HOP_BY_HOP } from '../../http/headers.js';
import { headerName, name, number, routePattern, scalar } from './values.js';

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

type Text = z.ZodType<string, unknown>;

function fieldEdits<Name extends Text, Value extends Text>(key: Name, value: Value) {
  const values = z.record(z.string().pipe(key as unknown as z.ZodString), value);
  return z
    .strictObject({
      rename: z.strictObject({ from: key, to: key }).describe('It has another name now.'),
      default: values.describe('Names and values, filled into old requests that lack them.'),
      append: values.describe(
        'Names and values, added to the comma-separated list that an old request sends.',
      ),
      remove: z.union([key, z.array(key)]).describe('Names dropped from old requests.'),
    })
    .partial()
    .refine(
      (edits) => Object.keys(edits).length > 0,
      'it does nothing. Add rename, default, append or remove.',
    );
}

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

export type FieldEditsConfig = z.output<typeof headOperations.query>;
