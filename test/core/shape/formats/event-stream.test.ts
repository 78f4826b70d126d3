import { createParser } from 'eventsource-parser';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { eventStream } from '../../../../src/core/shape/formats/event-stream.js';

const line = fc.constantFrom(
  '',
  '',
  ': note',
  'id: 7',
  'event: made',
  'data: text',
  'data: [1]',
  'data:[',
  'data: 1]',
  'data',
);
const streams = fc
  .tuple(fc.array(line, { maxLength: 20 }), fc.constantFrom('\n', '\r', '\r\n'))
  .map(([lines, end]) => `${[...lines, '', ': end', ''].join(end)}`);

function eventsOf(text) {
  const events = [];
  createParser({ onEvent: (event) => events.push(event) }).feed(text);
  return events;
}

/** Frames and maps a stream that arrives in chunks of `size` bytes. */
async function mapped(text, size, reshape) {
  const endOfLastRecord = eventStream.createFramer();
  let [held, output] = ['', ''];
  for (let at = 0; at < text.length; at += size) {
    const chunk = text.slice(at, at + size);
    const end = endOfLastRecord(Buffer.from(chunk));
    if (end > 0) output += await eventStream.mapRecords(Buffer.from(held + chunk.slice(0, end)), reshape);
    held = end > 0 ? chunk.slice(end) : held + chunk;
  }
  expect(held).toBe('');
  return output;
}

test.each([
  ['fewer', '[2]'],
  ['more', '[\n2,\n3\n]'],
])('a parser reads the same events with data on %s lines, wherever chunks end', (_count, data) =>
  fc.assert(
    fc.asyncProperty(streams, fc.integer({ min: 1, max: 30 }), async (text, size) => {
      const expected = eventsOf(text).map((event) =>
        /^\s*\[/.test(event.data) ? { ...event, data } : event,
      );
      expect(eventsOf(await mapped(text, size, () => Buffer.from(data)))).toEqual(expected);
      expect(await mapped(text, size, (json) => json)).toBe(text);
    }),
    { seed: 1, numRuns: 300 },
  ),
);
