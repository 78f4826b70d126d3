import iconv from 'iconv-lite';
import { BodyError } from './body-error.js';

const PARAMETER = /;\s*charset\s*=\s*"?([^";,\s]+)/i;
/** ASCII is a part of UTF-8, and what is labelled so but has other bytes is nearly always UTF-8. */
const UTF_8 = /^(?:utf[-_]?8(?:mb4)?|(?:us-)?ascii)$/i;
/** iconv-lite also has these, which are no character sets. */
const NOT_TEXT = /base\W*64|hex/i;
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
    const text = iconv.decode(bytes, this.name);
    if (text.includes('\ufffd') && !/^u(tf|cs)/i.test(this.name))
      throw new BodyError('invalid', 'does not match its charset');
    return text;
  }

  encode(text: string): Buffer {
    return iconv.encode(text, this.name);
  }

  has(text: string): boolean {
    return iconv.decode(this.encode(text), this.name, { stripBOM: false }).endsWith(text);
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
