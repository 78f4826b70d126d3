import { BodyError } from '../../../http/body-error.js';
import { type Charset, unsupportedCharset } from '../../../http/charset.js';
import { decode, encode } from '../form/encoding.js';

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
    toUtf8: (bytes) => mapBeyondAscii(bytes, (part) => encode(charset.decode(percentDecode(part)))),
    fromUtf8: (bytes) =>
      mapBeyondAscii(bytes, (part) => {
        const text = decode(part);
        if (!charset.has(text))
          throw new BodyError('invalid', 'would need a character that its charset lacks');
        return percentEncode(charset.encode(text));
      }),
  };
}

/** Outside its strings JSON has only ASCII, and in them any character can be an escape. */
function escapeBeyondAscii(json: string): string {
  return json.replace(/[\x80-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Maps each name and value of a form that has a byte beyond ASCII. */
function mapBeyondAscii(form: Buffer, map: (part: string) => string): Buffer {
  const mapPart = (part: string): string => (/[\x80-\xff]|%[89a-f][\da-f]/i.test(part) ? map(part) : part);
  const mapPair = (pair: string): string => pair.replace(/^[^=]+|(?<==).+/gs, mapPart);
  return Buffer.from(form.toString('latin1').replace(/[^&]+/g, mapPair), 'latin1');
}

function percentDecode(part: string): Buffer {
  const byteOf = (_escape: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(part.replaceAll('+', ' ').replace(/%([\da-f]{2})/gi, byteOf), 'latin1');
}

function percentEncode(bytes: Buffer): string {
  const escapeOf = (byte: string): string =>
    `%${byte.charCodeAt(0).toString(16).padStart(2, '0').toUpperCase()}`;
  return bytes
    .toString('latin1')
    .replace(/[^\w*. -]/g, escapeOf)
    .replaceAll(' ', '+');
}
