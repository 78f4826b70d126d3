import { charsetOf } from '../../../http/charset.js';
import { eventStream } from './event-stream.js';
import { form } from './form.js';
import type { BodyFormat, DocumentFormat } from './format.js';
import { json } from './json.js';
import { ndjson } from './ndjson.js';

/** Every body format. The first row that matches wins, so `application/stream+json` is NDJSON and not JSON. */
export const FORMATS = {
  ndjson,
  json,
  form,
  eventStream,
} as const satisfies Record<string, BodyFormat>;

type Name = keyof typeof FORMATS;

/** The names of the formats whose body is one document, as keys for other tables that must cover them all. */
export type DocumentFormatName = {
  [N in Name]: (typeof FORMATS)[N] extends DocumentFormat ? N : never;
}[Name];

const ROWS: readonly BodyFormat[] = Object.values(FORMATS);

/** The format of a body with this `Content-Type`, or undefined if such a body cannot be reshaped. */
export function formatOf(contentType: string | undefined): BodyFormat | undefined {
  if (contentType === undefined) return undefined;
  // Nearly every body has one of these two types, so spare them the regular expressions.
  if (contentType === 'application/json' || contentType === 'application/json; charset=utf-8') return json;
  return ROWS.find(({ mediaType }) => mediaType.test(contentType));
}

/** `format`, for a body in the charset that its `Content-Type` names. Throws a BodyError if that cannot be read. */
export function inCharset<Format extends BodyFormat>(
  format: Format,
  contentType: string | undefined,
): Format {
  const charset = format.transcoderFor && charsetOf(contentType);
  return charset ? { ...format, transcoder: format.transcoderFor?.(charset) } : format;
}

/** Whether a body with this `Content-Type` is one JSON document: the only kind that attributes are read from. */
export function isJson(contentType: string | undefined): boolean {
  return formatOf(contentType) === json;
}
