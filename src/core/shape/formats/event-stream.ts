import { JsonError } from '../json/error.js';
import type { Framer, ReshapeJson, StreamFormat } from './format.js';

const LINE_FEED = 0x0a;
const CARRIAGE_RETURN = 0x0d;
const COLON = 0x3a;

/* The text in this file is Latin-1, with one character for each byte, so that every byte comes out as it went in. */

const LINE = /[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g;
const BLANK_LINE = /^[\r\n]/;
/** The stream's first line may start with a byte order mark. */
const DATA_LINE = /^((?:\xef\xbb\xbf)?data(?:: ?|(?![^\r\n])))([^\r\n]*)([\r\n]*)$/;
const OBJECT_OR_LIST = /^[ \t\n]*[[{]/;

/** Server-sent events (HTML §9.2.5). The data of an event is reshaped if it is a JSON object or list. */
export const eventStream: StreamFormat = {
  kind: 'stream',
  mediaType: /^\s*text\/event-stream\s*(?:[;,]|$)/i,
  inResponses: true,
  createFramer,
  mapRecords: mapEvents,
};

interface DataLine {
  /** Its index among the lines of its event. */
  readonly at: number;
  /** The field's name, with its colon and space. */
  readonly prefix: string;
  readonly value: string;
  readonly lineEnd: string;
}

/** An event ends at a blank line. A comment between events is a record of its own, so that a heartbeat never waits. */
function createFramer(): Framer {
  let previous = LINE_FEED;
  let isInEvent = false;
  return (chunk) => {
    let end = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at] as number;
      const isFirstInLine = previous === LINE_FEED || previous === CARRIAGE_RETURN;
      if (byte === LINE_FEED || byte === CARRIAGE_RETURN) {
        const completesPair = byte === LINE_FEED && previous === CARRIAGE_RETURN;
        if (isFirstInLine && !completesPair) isInEvent = false;
        if (!isInEvent) end = at + 1;
      } else if (isFirstInLine && byte !== COLON) {
        isInEvent = true;
      }
      previous = byte;
    }
    return end;
  };
}

async function mapEvents(records: Buffer, reshape: ReshapeJson): Promise<Buffer> {
  let mapped = '';
  for (const lines of eventsIn(records.toString('latin1')))
    mapped += (await mapEvent(lines, reshape)).join('');
  return Buffer.from(mapped, 'latin1');
}

/** The lines of each event, with their line ends. */
function* eventsIn(text: string): Generator<string[]> {
  let lines: string[] = [];
  for (const line of text.match(LINE) ?? []) {
    lines.push(line);
    if (!BLANK_LINE.test(line)) continue;
    yield lines;
    lines = [];
  }
  yield lines;
}

async function mapEvent(lines: string[], reshape: ReshapeJson): Promise<string[]> {
  const dataLines = lines.flatMap((line, at): DataLine | [] => {
    const [, prefix, value = '', lineEnd = ''] = DATA_LINE.exec(line) ?? [];
    return prefix === undefined ? [] : { at, prefix, value, lineEnd };
  });
  const data = dataLines.map(({ value }) => value).join('\n');
  if (!OBJECT_OR_LIST.test(data)) return lines;
  const json = Buffer.from(data, 'latin1');
  try {
    const reshaped = await reshape(json);
    return reshaped === json ? lines : withData(lines, dataLines, reshaped.toString('latin1'));
  } catch (error) {
    // Text may begin like JSON, as the `[DONE]` that ends many streams does.
    if (error instanceof JsonError && error.kind === 'syntax') return lines;
    throw error;
  }
}

/** Puts `data` in the place of the event's last data line, with that line's prefix and line end, and drops the others. */
function withData(lines: readonly string[], dataLines: readonly DataLine[], data: string): string[] {
  const edited = [...lines];
  for (const { at } of dataLines) edited[at] = '';
  const { at, prefix, lineEnd } = dataLines.at(-1) as DataLine;
  const field = prefix.includes(':') ? prefix : `${prefix}:`;
  edited[at] = field + data.replace(/\r\n?|\n/g, `${lineEnd || '\n'}data: `) + lineEnd;
  return edited;
}
