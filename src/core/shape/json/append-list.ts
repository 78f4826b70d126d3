import { viewOf } from './bytes.js';
import { JsonError } from './error.js';
import { extendTape, MAX_TEXT_LENGTH, TAPE, type Token } from './tape.js';
import type { TokenSource } from './token-source.js';
import { scanScalar } from './tokens.js';
import type { Work } from './work.js';

const { CONTAINER, TAG_BITS, TOKEN_SIZE } = TAPE;

/** The parts of a JsonSource that grow. Importing the class would make a cycle. */
interface ScannedText extends TokenSource {
  bytes: Buffer;
  view: DataView;
  tape: Int32Array;
  last: Token;
  ownBytes: number;
}

/** Adds a list of strings to the end of a source's text and tape, a batch at a time. No batch may be empty. */
export function* appendList(source: ScannedText, batches: Iterable<readonly string[]>): Work<Token> {
  const list = source.last;
  let at = source.start(list);
  let token = list + TOKEN_SIZE;
  for (const batch of batches) {
    const json = JSON.stringify(batch);
    // Each batch overwrites the closing bracket of the one before.
    makeRoom(source, at, Buffer.byteLength(json), token, (batch.length + 1) * TOKEN_SIZE);
    const { bytes, view, tape } = source;
    bytes.write(json, at);
    if (token > list + TOKEN_SIZE) bytes[at] = 0x2c;
    for (let count = 0; count < batch.length; count++) {
      const scanned = scanScalar(bytes, view, at + 1);
      tape[token] = at + 1;
      tape[token + 1] = scanned;
      token += TOKEN_SIZE;
      at = scanned >>> TAG_BITS;
    }
    yield;
  }
  source.tape[list + 1] = ((at + 1) << TAG_BITS) | CONTAINER;
  source.tape.set([at + 1, 0], token);
  source.last = token;
  return list;
}

/** Makes room in the source for `length` bytes from `at`, and for `slots` from `token`, and counts them. */
function makeRoom(source: ScannedText, at: number, length: number, token: Token, slots: number): void {
  if (at + length > MAX_TEXT_LENGTH) throw new JsonError('size', 'would grow past 1 GB when it is reshaped');
  const isTextFull = at + length > source.bytes.length;
  // The text that is copied may be the body itself, which stays in memory.
  const added = length + slots * Int32Array.BYTES_PER_ELEMENT + (isTextFull ? at : 0);
  source.ownBytes += added;
  source.options.meter.addBuffer(added);
  source.tape = extendTape(source.tape, token, token + slots);
  if (!isTextFull) return;
  // Pages that stay unused take no memory.
  const bytes = Buffer.allocUnsafe(4 * (at + length));
  source.bytes.copy(bytes, 0, 0, at);
  source.bytes = bytes;
  source.view = viewOf(bytes);
}
