import { BodyError } from '../../../http/body-error.js';
import { type Charset, unsupportedCharset } from '../../../http/charset.js';
import { decode, decodeBytes, encodeBytes } from '../form/encoding.js';
import { pairEndsOf } from '../form/tree.js';
import { BYTES_PER_STEP } from '../json/work.js';

/** Converts a body to UTF-8, which is all that edits read, and the edited body back to the charset that it came in. */
export interface Transcoder {
  toUtf8(bytes: Buffer): Buffer;
  fromUtf8(bytes: Buffer): Buffer;
}

export function jsonTranscoder(charset: Charset): Transcoder {
  return {
    toUtf8: (bytes) => Buffer.from(charset.decode(bytes)),
    fromUtf8(bytes) {
      const text = bytes.toString();
      return charset.encode(charset.has(text) ? text : escapeBeyondAscii(text));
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
    toUtf8: (bytes) =>
      mapBeyondAscii(bytes, (part) => encodeBytes(Buffer.from(charset.decode(decodeBytes(part))))),
    fromUtf8: (bytes) =>
      mapBeyondAscii(bytes, (part) => {
        const text = decode(part);
        if (!charset.has(text))
          throw new BodyError('invalid', 'would need a character that its charset lacks');
        return encodeBytes(charset.encode(text));
      }),
  };
}

/** Outside its strings JSON has only ASCII, and in them any character can be an escape. */
function escapeBeyondAscii(json: string): string {
  const escapeOf = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  // `replace` holds all its matches at once, at fifty times their size, so it gets a piece at a time.
  let escaped = '';
  for (let at = 0; at < json.length; at += BYTES_PER_STEP)
    escaped += json.slice(at, at + BYTES_PER_STEP).replace(/[\x80-\uffff]/g, escapeOf);
  return escaped;
}

/** Maps each name and value of a form that has a byte beyond ASCII. */
function mapBeyondAscii(form: Buffer, map: (part: string) => Buffer): Buffer {
  const pieces: Buffer[] = [];
  let copied = 0;
  const mapPart = (start: number, end: number): void => {
    const part = form.toString('latin1', start, end);
    if (!/[\x80-\xff]|%[89a-f][\da-f]/i.test(part)) return;
    pieces.push(form.subarray(copied, start), map(part));
    copied = end;
  };
  let start = 0;
  for (const end of pairEndsOf(form)) {
    let keyEnd = start;
    while (keyEnd < end && form[keyEnd] !== 0x3d) keyEnd++;
    mapPart(start, keyEnd);
    mapPart(keyEnd + 1, end);
    start = end + 1;
  }
  return Buffer.concat([...pieces, form.subarray(copied)]);
}
