import type { BodyProgram } from '../../core/shape/change-set.js';
import type { ResponseHead } from '../../core/shape/head/edits.js';
import { headerText, type RequestHeaders } from '../../http/headers.js';
import { withoutSuffix } from './validators.js';

/*
 * A byte range of a body cannot be reshaped. A range in another unit, such as `items=0-24`, is a page: its body is a
 * whole document.
 */

const BYTES = /^\s*bytes\b/i;
const JSON_FILE = /\.(?:nd)?jsonl?$/i;

/** A program without changes only maps links. It is on every endpoint, so it must leave downloads their ranges. */
export function allowsByteRanges(program: BodyProgram): boolean {
  return program.changes.length === 0;
}

export function isByteRange({ status, headers }: ResponseHead): boolean {
  return status === 206 && BYTES.test(headers.get('content-range') ?? 'bytes');
}

/** Asks for the whole body, if `program` is likely to run on it. Ignoring Range is allowed (RFC 9110 §14.2). */
export function negotiateRange(
  headers: RequestHeaders,
  path: string,
  program: BodyProgram,
  tag: string,
): void {
  const range = headerText(headers, 'range');
  if (range === undefined) return;
  const expectsJson = JSON_FILE.test(path) || /json/i.test(headerText(headers, 'accept') ?? '');
  // The answer to several ranges is multipart, which hides the type of the body.
  const needsWholeBody = !allowsByteRanges(program) || expectsJson || range.includes(',');
  const condition = headerText(headers, 'if-range');
  if (needsWholeBody && BYTES.test(range)) {
    delete headers.range;
    delete headers['if-range'];
  } else if (condition !== undefined) headers['if-range'] = withoutSuffix(condition, tag);
}
