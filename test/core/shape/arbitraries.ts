import fc from 'fast-check';

/* Random configs and bodies over a few keys and values, so that operations often meet what they name. */

const key = fc.constantFrom('a', 'b', 'c');
const keys = fc.array(key, { minLength: 1, maxLength: 2 }).map((each) => each.join('.'));
const prefix = fc.constantFrom('', '', '', '*.', 'a.*.', 'b.0.', 'a.*.b.*.');
const path = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(prefix, keys).map((parts) => parts.join('')) },
  fc.constantFrom('a.1', 't'),
);
const twoPaths = fc
  .tuple(prefix, keys, keys)
  .filter(([, from, to]) => from !== to)
  .map(([head, from, to]) => [head + from, head + to, from[0] !== to[0]]);

const plainOperation = fc.oneof(
  { weight: 4, arbitrary: twoPaths.map(([from, to]) => ({ rename: { from, to } })) },
  twoPaths.filter(([, , areApart]) => areApart).map(([field, copy]) => ({ remove: { field, copy } })),
  path.map((field) => ({ add: { field, default: { a: 1 } } })),
  path.map((field) => ({ remove: { field, value: 2 } })),
  path.map((field) => ({ values: { field, map: { 1: 2, 2: 1, x: 'w' } } })),
  path.map((field) => ({ values: { field: `${field}.*`, map: { 1: 2 }, fallback: 0 } })),
  path.map((field) => ({ values: { field: `${field}.*`, map: { 1: 'w', 2: 'w', x: ['w', true] } } })),
  path.map((field) => ({
    values: {
      field,
      map: [
        { from: null, to: [] },
        { from: { a: 1 }, to: [1] },
      ],
    },
  })),
  fc.tuple(path, fc.constantFrom(1, 'w', { a: 1 })).map(([field, value]) => ({ append: { field, value } })),
  path.map((field) => ({ scale: { field, by: 4 } })),
  path.map((field) => ({ convert: { field, from: 'number', to: 'list' } })),
  path.map((field) => ({ convert: { field, from: 'string', to: 'list', separator: ',' } })),
  keys.map((from) => ({ split: { from, to: ['x', 'y'], separator: ',' } })),
);

const condition = fc.constantFrom(1, ['w', null], { absent: true }, { type: 'string' }, { type: 'list' });

export const operation = fc.oneof(
  { weight: 4, arbitrary: plainOperation },
  fc
    .tuple(plainOperation, keys, condition)
    .map(([each, field, test]) => ({ ...each, when: { [field]: test } })),
);

const at = (...paths) => paths.map((each) => ({ route: '/x', request: each, response: each }));

export const config = fc
  .array(
    fc.record({
      resource: fc.constantFrom('w', 'w', 'o', 'root', 'item', 'item', 'tree'),
      ops: fc.array(operation, { minLength: 1, maxLength: 5 }),
    }),
    { minLength: 1, maxLength: 3 },
  )
  .map((changes) => ({
    versions: [1, 2, 3, 4],
    resources: {
      w: { where: { t: 'w' } },
      o: { where: { 'a.c': 1 } },
      root: { at: at('$') },
      item: { at: at('a.*', 'b') },
      tree: { at: at('$', '*', 'a.*') },
    },
    changes: changes.map((change, index) => ({ since: index + 2, ...change })),
  }));

const SCALARS = [
  '1',
  '2',
  '1.0',
  'null',
  '"w"',
  '"w"',
  '"\\u0077"',
  '"x"',
  '"a long, é, text,,"',
  'true',
  '-12.5e1',
];
const SCALAR = '\0';

/** JSON text with a placeholder for each scalar. Keys may repeat, and a list mostly repeats one layout. */
const { object: layout } = fc.letrec((tie) => ({
  value: fc.oneof({ maxDepth: 3 }, fc.constant(SCALAR), fc.constant(SCALAR), tie('object'), tie('list')),
  list: fc
    .array(fc.tuple(tie('value'), fc.constantFrom(1, 1, 7)), { maxLength: 2 })
    .map((runs) => `[${runs.flatMap(([item, count]) => Array(count).fill(item))}]`),
  object: fc
    .tuple(
      fc.array(fc.tuple(fc.constantFrom('a', 'a', 'b', 'c', 't', '\\u0062'), tie('value')), { maxLength: 4 }),
      fc.constantFrom('', '', '"t":"w"'),
      fc.constantFrom('', '', '\n '),
    )
    .map(([members, type, space]) => {
      const texts = members.map(([name, value]) => `${space}"${name}":${value}`);
      return `{${type ? [type, ...texts] : texts}${space}}`;
    }),
}));

const scalars = fc.array(fc.constantFrom(...SCALARS), { minLength: 1, maxLength: 7 });

function withScalars(text, scalars) {
  let count = 0;
  return text.replaceAll(SCALAR, () => scalars[count++ % scalars.length]);
}

export const body = fc
  .tuple(layout, layout, scalars, fc.boolean())
  .map(([first, second, scalars, isPage]) =>
    withScalars(isPage ? `{"a":[ ${Array(12).fill(first)}],"b":${second}}` : first, scalars),
  );

/** Each makes of a layout another that has as many tokens, and so is easily taken for it. */
const LOOKALIKES = [
  (text) => text,
  (text) => text.replace('"a"', '"c"'),
  (text) => text.replace(/"[a-z]"(?!.*":)/s, '"b"'),
  (text) => text.replace(SCALAR, ` ${SCALAR}`),
  (text) => text.replace(SCALAR, '[]'),
  (text) => text.replace(/}$/, ' }'),
];

/** A body with a list in which a few layouts come in any order. */
export const mixedList = fc
  .tuple(layout, layout, fc.array(fc.noBias(fc.nat(7)), { minLength: 30, maxLength: 40 }), scalars)
  .map(([first, second, order, scalars]) => {
    const layouts = [...LOOKALIKES.map((alter) => alter(first)), second, SCALAR];
    return withScalars(`{"a":[${order.map((index) => layouts[index])}]}`, scalars);
  });

const formKey = fc
  .tuple(
    fc.constantFrom('a', 'a', 'b', 'c', 't', '0'),
    fc.array(fc.constantFrom('[a]', '[b]', '[c]', '[t]', '[]', '[0]', '[1]', '%5Ba%5D'), { maxLength: 3 }),
  )
  .map(([name, brackets]) => name + brackets.join(''));
const formValue = fc.constantFrom('=1', '=2', '=w', '=w', '=x', '=a+long,%C3%A9,%22text,,', '=', '');

/** A form whose keys may repeat, and may be used in two ways. */
export const form = fc
  .array(fc.tuple(formKey, formValue), { maxLength: 24, size: 'max' })
  .map((pairs) => pairs.map((pair) => pair.join('')).join('&'));
