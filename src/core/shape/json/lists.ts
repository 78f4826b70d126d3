import { Container, type Value } from './container.js';
import { Literal } from './literal.js';
import type { JsonSource } from './source.js';

/* Between a string and a list of its pieces. An array of millions of short strings takes many times their text. */

/** How many pieces are held in an array at one time. */
const PIECES_PER_CHUNK = 4096;

/** The memory of a Literal, apart from its text. */
const LITERAL_BYTES = 160;

/** Like `[...texts].join(separator)`. Undefined if one of the texts is. */
export function joinTexts(texts: Iterable<string | undefined>, separator: string): string | undefined {
  const chunks: string[] = [];
  let pieces: string[] = [];
  for (const text of texts) {
    if (text === undefined) return undefined;
    if (pieces.length === PIECES_PER_CHUNK) {
      chunks.push(pieces.join(separator));
      pieces = [];
    }
    pieces.push(text);
  }
  chunks.push(pieces.join(separator));
  return chunks.join(separator);
}

/** The list of the pieces of `text` between separators. */
export function splitText(source: JsonSource, text: string, separator: string): Value {
  const { largeSize, meter } = source.options;
  if (text.length > largeSize) {
    const encoded = (function* () {
      for (const piece of piecesOf(text, separator)) yield piece === '' ? '""' : JSON.stringify(piece);
    })();
    return source.append(Buffer.from(`[${joinTexts(encoded, ',')}]`));
  }
  const items: Value[] = [];
  for (const piece of piecesOf(text, separator)) {
    meter.addObjects(LITERAL_BYTES);
    items.push(new Literal(piece));
  }
  return new Container(source, undefined, items);
}

function* piecesOf(text: string, separator: string): Generator<string> {
  let start = 0;
  for (let end = text.indexOf(separator); end >= 0; end = text.indexOf(separator, start)) {
    yield text.slice(start, end);
    start = end + separator.length;
  }
  yield text.slice(start);
}
