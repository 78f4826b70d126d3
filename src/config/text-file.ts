import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import type { Place } from './place.js';

/** A file that a user wrote cannot be used. */
export class FileError extends Error {
  constructor(
    message: string,
    readonly fix: string,
  ) {
    super(message);
  }
}

const CAUSES: Record<string, [string, string]> = {
  ENOENT: ['does not exist', 'Check the path.'],
  EISDIR: ['is a directory', 'Name a file.'],
  EACCES: ['may not be read', 'Check its permissions.'],
};

/** Files that cannot be read as text, recognised by their first four bytes in hex. */
const NOT_TEXT: [RegExp, string, string][] = [
  [/^(504b0304|d0cf11e0)/, 'is a workbook or an archive', 'Save it as CSV, JSON or YAML.'],
  [/^1f8b/, 'is compressed', 'Unpack it.'],
  [/^(fffe0000|0000feff)/, 'is in UTF-32', 'Save it as UTF-8.'],
];

/** What GBK, Shift JIS or Cyrillic text gives when it is read as Windows-1252, and Western text does not. */
const GARBLED = /[\x80-\x9f\xa1-\xff]{4}|[a-z][\xa1-\xbf]{2}[a-z]/i;

/**
 * Reads a file that a person saved, in whichever encoding their editor chose. A file does not name its code page,
 * so `place` gets a warning if the guess looks wrong.
 */
export async function readTextFile(file: string, place?: Pick<Place, 'warn'>): Promise<string> {
  let bytes: Buffer;
  try {
    bytes = await readFile(file);
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    const [cause, fix] = CAUSES[code] ?? [`cannot be read (${code})`, 'Check the path.'];
    throw new FileError(`${file} ${cause}`, fix);
  }
  for (const [start, cause, fix] of NOT_TEXT)
    if (start.test(bytes.toString('hex', 0, 4))) throw new FileError(`${file} ${cause}`, fix);
  const encoding = encodingOf(bytes);
  if (encoding === 'windows-1252') refuseMixed(file, bytes);
  if (encoding === 'windows-1252' && place) warnIfGarbled(file, bytes, place);
  // Unless it is streaming, Node 20 decodes Windows-1252 as Latin-1, which loses € and curly quotes.
  const text = new TextDecoder(encoding).decode(bytes, { stream: encoding === 'windows-1252' });
  // A tool that did not see the byte-order mark may have added another.
  return text.startsWith('\uFEFF') ? text.slice(1) : text;
}

/** Refuses UTF-8 that has a stray byte: read as Windows-1252, all its other accents would be garbled. */
function refuseMixed(file: string, bytes: Buffer): void {
  const text = bytes.toString('latin1');
  if (!/[\xc2\xc3][\x80-\xbf]|[\xe2-\xef][\x80-\xbf]{2}/.test(text)) return;
  const line = text.split('\n').findIndex((each) => !isUtf8(Buffer.from(each, 'latin1'))) + 1;
  throw new FileError(
    `${file} is partly UTF-8, but line ${line} is not`,
    'Retype that line, or save the file as UTF-8.',
  );
}

function warnIfGarbled(file: string, bytes: Buffer, place: Pick<Place, 'warn'>): void {
  const line =
    bytes
      .toString('latin1')
      .split('\n')
      .findIndex((each) => GARBLED.test(each)) + 1;
  if (line === 0) return;
  const message = `${file} is not UTF-8, and line ${line} looks garbled when it is read as Windows-1252`;
  place.warn('doubtful-encoding', message, 'Save it as UTF-8. In Excel, choose "CSV UTF-8".');
}

function encodingOf(bytes: Buffer): string {
  // Without a byte-order mark, UTF-16 is recognised by the zero byte in its first (ASCII) character.
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0) return 'utf-16le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0) return 'utf-16be';
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}
