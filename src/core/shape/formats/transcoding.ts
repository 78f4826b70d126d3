import { StringDecoder } from 'node:string_decoder';
import { BodyError } from '../../../http/body-error.js';
import { type Charset, unsupportedCharset } from '../../../http/charset.js';
import { decodeBytes, endOfStep, writeEncoded } from '../form/encoding.js';
import { FIELDS_PER_STEP, MAX_FIELDS, tooManyFields } from '../form/fields.js';
import { viewOf } from '../json/bytes.js';
import type { Meter } from '../json/meter.js';
import { Output } from '../json/output.js';
import { BYTES_PER_STEP, type Work } from '../json/work.js';

/**
 * Converts a body to UTF-8, which is all that edits read, and the edited body back to the charset that it came in. It
 * works a piece at a time, so that the result, which it writes to an empty `output`, is the only copy.
 */
export interface Transcoder {
  toUtf8(bytes: Buffer, output: Output): Work<Buffer>;
  fromUtf8(bytes: Buffer, output: Output): Work<Buffer>;
}

/** Converts the next piece of one text. Undefined means a character that the charset lacks. */
type Conversion = (piece: Buffer, isLast: boolean) => Buffer | undefined;

/** An output for converting `bytes`. The extra room spares most results a copy, and unused pages take no memory. */
export function outputFor(bytes: Buffer, meter: Meter): Output {
  return new Output(3 * bytes.length, meter);
}

export function jsonTranscoder(charset: Charset): Transcoder {
  return {
    *toUtf8(bytes, output) {
      yield* convert(bytes, decoding(charset), output);
      return output.toBytes();
    },
    *fromUtf8(bytes, output) {
      if (yield* convert(bytes, encoding(charset), output)) return output.toBytes();
      output.length = 0;
      if (yield* convert(bytes, encoding(charset, escapeBeyondAscii), output)) return output.toBytes();
      throw lackingCharacter();
    },
  };
}

/** Records are found by their ASCII delimiters, before they are converted. */
export function recordTranscoder(charset: Charset): Transcoder {
  if (!charset.extendsAscii) throw unsupportedCharset();
  return jsonTranscoder(charset);
}

/** In a form, the charset is that of the bytes which the percent signs stand for. */
export function formTranscoder(charset: Charset): Transcoder {
  if (!charset.extendsAscii) throw unsupportedCharset();
  return {
    toUtf8: (bytes, output) => convertForm(bytes, () => decoding(charset), output),
    fromUtf8: (bytes, output) => convertForm(bytes, () => encoding(charset), output),
  };
}

function decoding(charset: Charset): Conversion {
  const decode = charset.createDecoder();
  return (piece, isLast) => Buffer.from(decode(piece, isLast));
}

function encoding(charset: Charset, prepare = (text: string): string => text): Conversion {
  const utf8 = new StringDecoder();
  const encode = charset.createEncoder();
  return (piece, isLast) => encode(prepare(isLast ? utf8.end(piece) : utf8.write(piece)), isLast);
}

/** Returns false at a character that the charset lacks. */
function* convert(bytes: Buffer, conversion: Conversion, output: Output): Work<boolean> {
  for (let start = 0; start < bytes.length; start += BYTES_PER_STEP) {
    if (start > 0) yield;
    const end = start + BYTES_PER_STEP;
    const piece = conversion(bytes.subarray(start, end), end >= bytes.length);
    if (!piece) return false;
    output.copy(viewOf(piece), 0, piece.length);
  }
  return true;
}

/** Outside its strings JSON has only ASCII, and in them any character can be an escape. */
function escapeBeyondAscii(json: string): string {
  return json.replace(/[\x80-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Converts each name and value of a form that has a byte beyond ASCII. */
function* convertForm(form: Buffer, newConversion: () => Conversion, output: Output): Work<Buffer> {
  const view = viewOf(form);
  for (let start = 0, pairs = 1, isKey = true; start <= form.length; ) {
    let end = start;
    let isAscii = true;
    for (; end < form.length && form[end] !== 0x26 && !(isKey && form[end] === 0x3d); end++) {
      isAscii &&= !isBeyondAscii(form, end);
      if ((end + 1) % BYTES_PER_STEP === 0) yield;
    }
    if (isAscii) output.copy(view, start, end);
    else yield* convertPart(form.subarray(start, end), newConversion(), output);
    output.copy(view, end, Math.min(end + 1, form.length));
    isKey = form[end] === 0x26;
    if (isKey && ++pairs > MAX_FIELDS) throw tooManyFields();
    if (pairs % FIELDS_PER_STEP === 0) yield;
    start = end + 1;
  }
  return output.toBytes();
}

function isBeyondAscii(form: Buffer, at: number): boolean {
  if (form[at] !== 0x25) return (form[at] as number) > 0x7f;
  return /^[89a-f][\da-f]/i.test(form.toString('latin1', at + 1, at + 3));
}

function* convertPart(part: Buffer, conversion: Conversion, output: Output): Work<void> {
  for (let start = 0; start < part.length; ) {
    if (start > 0) yield;
    const end = endOfStep(part, start, part.length);
    const piece = conversion(decodeBytes(part, start, end), end === part.length);
    if (!piece) throw lackingCharacter();
    writeEncoded(piece, output);
    start = end;
  }
}

function lackingCharacter(): BodyError {
  return new BodyError('invalid', 'would need a character that its charset lacks');
}
