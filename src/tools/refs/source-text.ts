import { closeSync, openSync, readSync } from 'node:fs';

const BLOCK_BYTES = 1024 * 1024;
/** Like git, take a file for binary if it has a NUL this near its start. */
const SNIFFED_LENGTH = 8000;

/** Reading is synchronous, so all files can share one buffer. */
const block = Buffer.allocUnsafe(BLOCK_BYTES);

/** The text of a file, in pieces of about a megabyte that split no flag key. A binary file has none. */
export function* textOf(file: string): Generator<string> {
  const descriptor = openSync(file, 'r');
  try {
    let bytes = block.subarray(0, readSync(descriptor, block));
    const decoder = new TextDecoder(encodingOf(bytes));
    let text = decoder.decode(bytes, { stream: bytes.length === BLOCK_BYTES });
    if (text.slice(0, SNIFFED_LENGTH).includes('\0')) return;
    while (bytes.length === BLOCK_BYTES) {
      const cut = safeCut(text);
      yield text.slice(0, cut);
      bytes = block.subarray(0, readSync(descriptor, block));
      text = text.slice(cut) + decoder.decode(bytes, { stream: true });
    }
    yield text;
  } finally {
    closeSync(descriptor);
  }
}

/** After the last line break or, in minified code, the last separator. */
function safeCut(text: string): number {
  for (const separator of '\n;, ') {
    const index = text.lastIndexOf(separator);
    if (index >= 0) return index + 1;
  }
  return text.length;
}

function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  const start = bytes.subarray(0, 512);
  if (!start.includes(0)) return 'utf-8';
  // Without a byte-order mark, UTF-16 shows by the zero in every other byte of ASCII text.
  const zerosAt = (parity: number): number =>
    start.filter((byte, index) => byte === 0 && index % 2 === parity).length;
  if (zerosAt(1) > start.length / 4) return 'utf-16le';
  return zerosAt(0) > start.length / 4 ? 'utf-16be' : 'utf-8';
}
