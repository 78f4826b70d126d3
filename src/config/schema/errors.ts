import { z } from 'zod';
import { suggest } from '../place.js';
import { jsonValue, text } from './values.js';

export const PLACEHOLDERS = ['$code', '$detail', '$title', '$status', '$requestId'] as const;

/** Matches whatever is written like a placeholder. */
export const PLACEHOLDER = /\$[a-z]\w*/gi;

const MEDIA_TYPE = /^[\w.+-]+\/[\w.+-]+(?: *;[ -~]*)?$/;

export const errorsSchema = z
  .strictObject({
    contentType: text
      .refine((value) => MEDIA_TYPE.test(value), 'this is not a media type. Write it like application/json.')
      .default('application/json')
      .describe('The Content-Type of errors.'),
    body: jsonValue.describe(`JSON, or text. ${PLACEHOLDERS.join(', ')} stand for the error's values.`),
  })
  .superRefine(({ contentType, body }, context) => {
    const report = (path: readonly (string | number)[], message: string): void =>
      context.addIssue({ code: 'custom', path: ['body', ...path], message });
    if (isJsonType(contentType) === (typeof body === 'string')) {
      report(
        [],
        typeof body === 'string'
          ? 'this is text, but contentType is JSON. Write it without quotes, like { error: $detail }, or set contentType.'
          : 'this is not text, and contentType is not JSON. Write it as a string, or remove contentType.',
      );
    }
    for (const { path, value } of stringsIn(body, [])) {
      for (const found of value.match(PLACEHOLDER) ?? [])
        if (!PLACEHOLDERS.some((each) => each === found))
          report(path, `${found} is not a placeholder. ${suggest(found, PLACEHOLDERS)}`);
    }
  });

export type ErrorsConfig = z.output<typeof errorsSchema>;

function isJsonType(contentType: string): boolean {
  return /^[^;]*json/i.test(contentType);
}

function stringsIn(value: unknown, path: (string | number)[]): { path: typeof path; value: string }[] {
  if (typeof value === 'string') return [{ path, value }];
  if (Array.isArray(value)) return value.flatMap((item, index) => stringsIn(item, [...path, index]));
  return Object.entries(value ?? {}).flatMap(([key, member]) => stringsIn(member, [...path, key]));
}
