/* Bodies that are hard on memory. Each gives, for a size in bytes, what is sent and what bodies.yaml must make of it. */

import { widgetList } from './widgets.mjs';

const repeat = (count, item, separator) => Array.from({ length: count }, (_, n) => item(n)).join(separator);

const list =
  (sent, expected, appended = '') =>
  (size) => {
    const text = (item, last) =>
      `{"data":[${repeat(Math.floor(size / (sent.length + 1)), () => item, ',')}${last}]}`;
    return { sent: text(sent, ''), expected: text(expected, appended) };
  };

const nested = (inner) => `${'{"x":'.repeat(100)}${inner}${'}'.repeat(100)}`;

function manyKeys(size) {
  const text = (value) =>
    `{"data":{${repeat(size / 10, (n) => `"${n.toString(36).padStart(4, '_')}":${value}`, ',')}}}`;
  return { sent: text('{}'), expected: text('{"n":1}') };
}

function records(size) {
  const text = (record) => `${record}\n`.repeat(Math.floor(size / 9));
  return { sent: text('{"id":7}'), expected: text('{"id":7,"n":1}') };
}

/** A key of up to four characters for each number. It is upper case, and so none that a change names. */
const keyOf = (n) => n.toString(36).toUpperCase();

/**
 * A form of `count` pairs, each given as it is sent and as it must become. A form may have 200,000 fields, so a larger
 * one has longer values and not more of them: `padding` fills the pairs that are too short.
 */
const form =
  (count, pairOf, padding = 'x') =>
  (size) => {
    const pairs = Math.floor((count * Math.min(size, 1e6)) / 1e6);
    const text = (side) =>
      repeat(
        pairs,
        (n) => {
          const pair = pairOf(n, pairs);
          const missing = Math.max(0, Math.floor(size / pairs) - 1 - pair[0].length);
          return (pair[side] ?? pair[0]) + '='.padEnd(missing, padding).slice(0, missing);
        },
        '&',
      );
    return { sent: text(0), expected: `${text(1)}&n=1` };
  };

/** The last item stays in its place, because a new field is written after it. */
function reversedItem(n, pairs) {
  const position = n === pairs - 1 ? n : pairs - 2 - n;
  return [`e[${position}]`, `f[${position}]`];
}

const nestedPair = (n) => [`${keyOf(n)}[b][c]`, `${keyOf(n)}[b][d]`];

/** A form with one more group, which the hook is given, and adds the new field to. */
const withCard = (make) => (size) => {
  const { sent, expected } = make(size);
  return { sent: `${sent}&card[a]=1`, expected: expected.replace(/n=1$/, 'card[a]=1&card[n]=1') };
};

/** A JSON object that the hook is given whole, and adds a field to. */
const whole = (textOf) => (size) => {
  const sent = textOf(size);
  return { sent, expected: `${sent.slice(0, -1)},"n":1}` };
};

const OPERATIONS = { path: '/operations', type: 'application/json' };
const FORM = { path: '/form', type: 'application/x-www-form-urlencoded' };
const WHOLE = { ...OPERATIONS, path: '/whole', mayBeRefused: true };

export const SHAPES = {
  'a list of `{}`': { ...OPERATIONS, make: list('{}', '{"n":1}', ',0') },
  'tiny objects': { ...OPERATIONS, make: list('{"id":7}', '{"id":7,"m":1}', ',0') },
  'deep objects': {
    ...OPERATIONS,
    make: list(nested('{"id":7,"a":0}'), `${nested('{"id":7,"b":0}').slice(0, -1)},"n":1}`, ',0'),
  },
  'a key per 10 bytes': { ...OPERATIONS, make: manyKeys },
  'a hook on tiny objects': { ...OPERATIONS, path: '/hook', make: list('{"id":1}', '{"id":1,"n":1}') },
  'links in a response': {
    path: '/links',
    make: list('{"url":"/new/1"}', '{"url":"/old/1"}'),
  },
  NDJSON: { path: '/records', type: 'application/x-ndjson', make: records },
  'a form of 50,000 fields': { ...FORM, make: form(50_000, (n) => [keyOf(n)]) },
  'a form of 160,000 fields': { ...FORM, make: form(160_000, (n) => [keyOf(n)]) },
  'a form of 200,000 fields': { ...FORM, make: form(200_000, (n) => [keyOf(n)]) },
  'a form with two keys in turn': { ...FORM, make: form(199_990, (n) => (n % 2 ? ['e', 'f'] : ['g'])) },
  'a form of `e[]`': { ...FORM, make: form(199_990, () => ['e[]', 'f[]']) },
  'a form of `e[N]` out of order': { ...FORM, make: form(110_000, reversedItem) },
  'a form of `K[b][c]`': { ...FORM, make: form(66_000, nestedPair) },
  'a form of encoded keys': { ...FORM, make: form(125_000, (n) => [`%FF${keyOf(n)}`]) },
  'a form of control characters': { ...FORM, make: form(50_000, (n) => [keyOf(n)], '\x01') },
  'a form in ISO-8859-1': {
    ...FORM,
    type: `${FORM.type}; charset=iso-8859-1`,
    make: form(199_990, (n) => [n === 0 ? '%E9' : keyOf(n)]),
  },
  'a hook on one field of a form': {
    ...FORM,
    path: '/part',
    make: withCard(form(160_000, (n) => [keyOf(n)])),
  },
  'a hook beside a form of `K[b][c]`': { ...FORM, path: '/part', make: withCard(form(66_000, nestedPair)) },
  'a hook on all of a list of widgets': { ...WHOLE, make: whole(widgetList) },
  'a hook on all of a list of `{}`': { ...WHOLE, make: whole((size) => list('{}', '{}')(size).sent) },
  'a hook on all of a form': { ...FORM, path: '/whole', make: form(160_000, (n) => [keyOf(n)]) },
};
