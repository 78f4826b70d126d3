import type { IncomingMessage } from 'node:http';
import qs from 'qs';
import { BodyError } from '../../../http/body-error.js';
import { formatOf } from '../../../http/media-type.js';

/* A body parser ahead of the gate has drained the stream, and left its result in `body`. */

export type ParsedRequest = IncomingMessage & { body?: unknown };

/** The bytes that `request.body` stands for. */
export function serialiseParsed(request: ParsedRequest): Buffer {
  const { body, headers } = request;
  if (Buffer.isBuffer(body)) return body;
  if (isRawText(request)) return Buffer.from(body as string);
  if (body !== undefined && formatOf(headers['content-type']) === 'json') return Buffer.from(jsonText(body));
  if (body !== undefined && formatOf(headers['content-type']) === 'form')
    return Buffer.from(formText(body as object));
  throw new Error(
    'Middleware ahead of the gate read the request body, and left none in req.body to pass on.',
  );
}

/** Puts reshaped bytes back in the form that the parser gave. */
export function replaceParsed(request: ParsedRequest, bytes: Buffer): void {
  if (Buffer.isBuffer(request.body)) request.body = bytes;
  else if (isRawText(request)) request.body = bytes.toString();
  else if (formatOf(request.headers['content-type']) === 'form')
    request.body = parseFormLike(request.body, bytes.toString());
  else request.body = JSON.parse(bytes.toString());
}

/** `JSON.parse` takes nesting that overflows the stack of `JSON.stringify`. */
function jsonText(value: unknown): string {
  try {
    return JSON.stringify(value);
  } catch (cause) {
    throw cause instanceof RangeError ? new BodyError('too-deep', 'nests too deeply', { cause }) : cause;
  }
}

/** A repeated key is a list to every parser, and `a[0]` only to one that nests. */
function formText(fields: object): string {
  const pairs = Object.entries(fields).map(([name, value]) => {
    const isRepeated =
      Array.isArray(value) && value.length > 1 && value.every((each) => typeof each === 'string');
    return qs.stringify({ [name]: value }, { arrayFormat: isRepeated ? 'repeat' : 'indices' });
  });
  return pairs.filter(Boolean).join('&');
}

/** `express.urlencoded()` nests bracketed keys only when it is `extended`, which shows in the keys that it left. */
function parseFormLike(earlier: unknown, text: string): object {
  const isFlat = Object.keys(earlier ?? {}).some((key) => key.includes('['));
  // The parser has already held the body to its own limits.
  const unlimited = {
    parameterLimit: Number.POSITIVE_INFINITY,
    arrayLimit: Math.max(100, text.split('&').length),
  };
  return qs.parse(text, { ...unlimited, allowPrototypes: true, depth: isFlat ? 0 : 32 });
}

/** Whether `request.body` is still what a parser makes of `bytes`, which keep digits that parsing lost. */
export function isUntouched(request: ParsedRequest, bytes: Buffer): boolean {
  try {
    return JSON.stringify(request.body) === JSON.stringify(JSON.parse(bytes.toString()));
  } catch {
    return false;
  }
}

/** A string is from `express.text()`, unless it is a JSON document that was one string. */
function isRawText({ body, headers }: ParsedRequest): boolean {
  if (typeof body !== 'string') return false;
  if (formatOf(headers['content-type']) !== 'json') return true;
  if (headers['content-length'] === undefined || headers['content-encoding'] !== undefined)
    return /^\s*[[{]/.test(body);
  return Buffer.byteLength(body) === Number(headers['content-length']);
}
