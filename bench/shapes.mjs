/* Bodies that are hard on memory. Each gives, for a size in bytes, what is sent and what bodies.yaml must make of it. */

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

/** A form may have 200,000 fields, so the larger one has longer values and not more of them. */
const form = (bytesPerField) => (size) => {
  const fields = Math.min(size, 1e6) / bytesPerField;
  const sent = repeat(fields, (n) => `${n.toString(36).toUpperCase()}=`.padEnd(size / fields - 1, 'x'), '&');
  return { sent, expected: `${sent}&n=1` };
};

const OPERATIONS = { path: '/operations', type: 'application/json' };
const FORM = { path: '/records', type: 'application/x-www-form-urlencoded' };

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
  'a form of 50,000 fields': { ...FORM, make: form(20) },
  'a form of 160,000 fields': { ...FORM, make: form(6.25) },
};
