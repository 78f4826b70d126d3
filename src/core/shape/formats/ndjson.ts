import type { ReshapeJson, StreamFormat } from './format.js';
import { recordTranscoder } from './transcoding.js';

const LINE_FEED = 0x0a;
const WHITESPACE = new Set([LINE_FEED, 0x0d, 0x20, 0x09]);

/** Newline-delimited JSON: one JSON text on each line. */
export const ndjson: StreamFormat = {
  kind: 'stream',
  mediaType: /^\s*application\/(?:x-)?(?:ndjson|jsonl|json-?lines|stream\+json)\s*(?:[;,]|$)/i,
  inResponses: true,
  transcoderFor: recordTranscoder,
  createFramer: () => (chunk) => chunk.lastIndexOf(LINE_FEED) + 1,
  mapRecords: mapLines,
};

/** Line ends and blank lines stay as they are. */
async function mapLines(lines: Buffer, reshape: ReshapeJson): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (let start = 0; start < lines.length; ) {
    const next = lines.indexOf(LINE_FEED, start) + 1 || lines.length;
    let end = next;
    while (end > start && WHITESPACE.has(lines[end - 1] as number)) end--;
    const reshaped = reshape(lines.subarray(start, end));
    parts.push(reshaped instanceof Promise ? await reshaped : reshaped, lines.subarray(end, next));
    start = next;
  }
  return Buffer.concat(parts);
}
