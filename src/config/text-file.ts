import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';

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

/** Reads a file that a person saved, in whichever encoding their editor chose. */
export async function readTextFile(file: string): Promise<string> {
  let bytes: Buffer;
  try {
    bytes = await readFile(file);
  } catch (error) {
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    const [cause, fix] = CAUSES[code] ?? [`cannot be read (${code})`, 'Check the path.'];
    throw new FileError(`${file} ${cause}`, fix);
  }
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

function encodingOf(bytes: Buffer): string {
  // Without a byte-order mark, UTF-16 shows in the zero half of an ASCII first character.
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0) return 'utf-16le';
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0) return 'utf-16be';
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}
