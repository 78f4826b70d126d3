import type { IncomingMessage } from 'node:http';
import qs from 'qs';
import {
  type DocumentFormatName,
  FORMATS,
  formatOf,
  inCharset,
  isJson,
} from '../../../core/shape/formats/table.js';
import { outputFor } from '../../../core/shape/formats/transcoding.js';
import { Meter } from '../../../core/shape/json/meter.js';
import { finish } from '../../../core/shape/json/work.js';
import { BodyError } from '../../../http/body-error.js';

/* Handles a request whose stream a body parser ahead of the gate has already read into `request.body`. */

export type ParsedRequest = IncomingMessage & { body?: unknown };

/** Converts between a body's text and the value that an Express body parser makes of it. */
interface Parser {
  stringify(body: unknown): string;
  /** `earlier` is what the app's own parser gave, which shows how that parser is configured. */
  parse(text: string, earlier: unknown): unknown;
}

/** Express has no parser for a stream of records: it leaves those as text or bytes. */
const PARSERS: Record<DocumentFormatName, Parser> = {
  json: { stringify: jsonText, parse: (text) => JSON.parse(text) },
  form: { stringify: (body) => formText(body as object), parse: parseFormLike },
};

function parserOf(contentType: string | undefined): Parser | undefined {
  const format = formatOf(contentType);
  const name = (Object.keys(PARSERS) as DocumentFormatName[]).find((each) => FORMATS[each] === format);
  return name && PARSERS[name];
}

/** Serialises `request.body` back into the request's media type. */
export function serialiseParsed(request: ParsedRequest): Buffer {
  const { body, headers } = request;
  if (Buffer.isBuffer(body)) return body;
  if (isRawText(request)) return Buffer.from(body as string);
  const parser = parserOf(headers['content-type']);
  if (parser && body !== undefined) return Buffer.from(parser.stringify(body));
  throw new Error(
    'Middleware ahead of the gate read the request body, and left none in req.body to pass on.',
  );
}

/** Replaces `request.body` with the reshaped bytes, as the same type of value that the parser gave. */
export function replaceParsed(request: ParsedRequest, bytes: Buffer): void {
  if (Buffer.isBuffer(request.body)) request.body = bytes;
  else if (isRawText(request)) request.body = bytes.toString();
  else {
    const parser = parserOf(request.headers['content-type']) ?? PARSERS.json;
    request.body = parser.parse(bytes.toString(), request.body);
  }
}

/** Serialises JSON. `JSON.parse` accepts nesting so deep that `JSON.stringify` overflows the stack on it. */
function jsonText(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch (cause) {
    throw cause instanceof RangeError ? new BodyError('too-deep', 'nests too deeply', { cause }) : cause;
  }
}

/** Serialises a form. Lists of strings become repeated keys, which every parser reads; only some read `a[0]`. */
function formText(fields: object): string {
  const pairs = Object.entries(fields).map(([name, value]) => {
    const isRepeated =
      Array.isArray(value) && value.length > 1 && value.every((each) => typeof each === 'string');
    return qs.stringify({ [name]: value }, { arrayFormat: isRepeated ? 'repeat' : 'indices' });
  });
  return pairs.filter(Boolean).join('&');
}

/**
 * Parses a form as the app's parser did. `express.urlencoded()` nests bracketed keys only when it is `extended`, so a
 * key that still has brackets shows that it is not.
 */
function parseFormLike(text: string, earlier: unknown): object {
  const isFlat = Object.keys(earlier ?? {}).some((key) => key.includes('['));
  // No limits here: the app's parser has already applied its own.
  const unlimited = {
    parameterLimit: Number.POSITIVE_INFINITY,
    arrayLimit: Math.max(100, text.split('&').length),
  };
  return qs.parse(text, { ...unlimited, allowPrototypes: true, depth: isFlat ? 0 : 32 });
}

/**
 * Whether the app has left `request.body` unedited. If so, `bytes` can be forwarded, with the digits that parsing lost.
 */
export function isUntouched(request: ParsedRequest, bytes: Buffer): boolean {
  const { body, headers } = request;
  const type = headers['content-type'];
  try {
    const { transcoder } = inCharset(formatOf(type) ?? FORMATS.json, type);
    const utf8 = transcoder
      ? finish(transcoder.toUtf8(bytes, outputFor(bytes, new Meter(Number.POSITIVE_INFINITY))))
      : bytes;
    const text = utf8.toString().replace(/^\ufeff/, '');
    return JSON.stringify(body) === JSON.stringify((parserOf(type) ?? PARSERS.json).parse(text, body));
  } catch {
    return false;
  }
}

/**
 * Whether `request.body` is the unparsed text from `express.text()`, and not a parsed JSON document that is a string.
 */
function isRawText({ body, headers }: ParsedRequest): boolean {
  if (typeof body !== 'string') return false;
  if (!isJson(headers['content-type'])) return true;
  if (headers['content-length'] === undefined || headers['content-encoding'] !== undefined)
    return /^\s*[[{]/.test(body);
  return Buffer.byteLength(body) === Number(headers['content-length']);
}
