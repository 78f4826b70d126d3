import iconv from 'iconv-lite';
import { BodyError } from './body-error.js';

const PARAMETER = /;\s*charset\s*=\s*"?([^";,\s]+)/i;
/** ASCII is a part of UTF-8, and what is labelled so but has other bytes is nearly always UTF-8. */
const UTF_8 = /^(?:utf[-_]?8(?:mb4)?|(?:us-)?ascii)$/i;
/** iconv-lite also has these, which are no character sets. */
const NOT_TEXT = /base\W*64|hex/i;
const UNICODE = /^u(tf|cs)/i;
const SAMPLE = '{"a":1}&%\n';

/** A character set other than UTF-8. */
export class Charset {
  /** Whether ASCII text has the same bytes in it, as it does not in UTF-16. */
  readonly extendsAscii: boolean;

  constructor(private readonly name: iconv.Encoding) {
    this.extendsAscii = iconv.encode(SAMPLE, name).toString('latin1') === SAMPLE;
  }

  /** Throws a BodyError for bytes that stand for no character. */
  decode(bytes: Buffer): string {
    return this.createDecoder()(bytes, true);
  }

  encode(text: string): Buffer {
    return iconv.encode(text, this.name);
  }

  /** Returns a function that decodes a text piece by piece. It throws a BodyError for bytes that are no character. */
  createDecoder(): (bytes: Buffer, isLast: boolean) => string {
    const decoder = iconv.getDecoder(this.name);
    let held = '';
    return (bytes, isLast) => {
      const text = held + decoder.write(bytes) + ((isLast && decoder.end()) || '');
      if (text.includes('\ufffd') && !UNICODE.test(this.name))
        throw new BodyError('invalid', 'does not match its charset');
      // Half of a surrogate pair cannot be written as UTF-8, so it waits for the other half.
      held = !isLast && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
      return held ? text.slice(0, -1) : text;
    };
  }

  /** Returns a function that encodes a text piece by piece. It gives undefined for a character that this set lacks. */
  createEncoder(): (text: string, isLast: boolean) => Buffer | undefined {
    const encoder = iconv.getEncoder(this.name);
    const check = UNICODE.test(this.name) ? undefined : iconv.getDecoder(this.name, { stripBOM: false });
    /** An encoder may hold a character back, to see whether the next one combines with it. */
    let unchecked = '';
    return (text, isLast) => {
      const head = encoder.write(text);
      const tail = isLast ? encoder.end() : undefined;
      const bytes = tail?.length ? Buffer.concat([head, tail]) : head;
      if (!check) return bytes;
      const sent = unchecked + text;
      const decoded = check.write(bytes) + ((isLast && check.end()) || '');
      unchecked = sent.slice(decoded.length);
      return sent.startsWith(decoded) && !(isLast && unchecked) ? bytes : undefined;
    };
  }
}

/** The character set that a `Content-Type` names. Undefined for UTF-8 and for none. Throws a BodyError if it is unknown. */
export function charsetOf(contentType: string | undefined): Charset | undefined {
  const name = contentType === undefined ? undefined : PARAMETER.exec(contentType)?.[1];
  if (name === undefined || UTF_8.test(name)) return undefined;
  if (NOT_TEXT.test(name) || !iconv.encodingExists(name)) throw unsupportedCharset();
  return new Charset(name);
}

export function unsupportedCharset(): BodyError {
  return new BodyError('unsupported', 'has a charset that the gateway cannot read');
}
