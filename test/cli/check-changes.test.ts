import { expect, test } from 'vitest';
import { loadSnapshot } from '../../src/core/decision/snapshot.js';
import { reviewChanges } from '../../src/core/shape/review/review.js';
import { PAGES } from '../docs/pages.js';
import { runCommand } from '../support/command.js';
import { configFile } from '../support/files.js';

const HOOK = 'export const response = (value, { context }) => { value.plan = context.plan; };';

const fileWith = (ops, examples = '', route = '/x') =>
  configFile(
    `versions: { from: [header: V], supported: [1, 2] }
changes:
  - since: 2
    description: A change.
    route: ${route}
    ops: [${ops}]
    examples: [${examples}]`,
    { 'hook.mjs': HOOK },
  );

const problemsOf = (file) =>
  loadSnapshot(file, 'app', { review: reviewChanges }).then(
    ({ warnings }) => warnings,
    ({ problems }) => problems,
  );

test('a failed example is shown as a diff, and fails check but not loading', async () => {
  const file = fileWith(
    'scale: {field: p, by: 10}',
    '{old: {p: 2.5, k: 1}, new: {k: 1.0, p: 250}, in: request}',
  );
  const [text, json] = await Promise.all([
    runCommand(['check', '-c', file]),
    runCommand(['check', '--json', '-c', file]),
  ]);
  expect([text.code, json.code]).toEqual([1, 1]);
  expect(text.stderr).toMatch(
    /:7:\d+: error: changes\[0\].examples\[0\].new: as a request.*\n {4}- p: 250\n {4}\+ p: 25\n {2}fix/,
  );
  expect(JSON.parse(json.stdout)).toMatchObject({ ok: false, problems: [{ line: 7 }] });
  expect((await loadSnapshot(file, 'app')).warnings).toEqual([]);
});

test.each([
  ['rename: {from: id, to: n}, add: {field: id}', '{old: {id: 7}, new: {id: u, n: 7}}', []],
  ['add: {field: a}, rename: {from: a, to: b.c}', '{old: {}, new: {b: {c: [1]}}}', []],
  ['add: {field: a, default: 1}', '{old: {}, new: {a: 2}, in: response}', []],
  ['add: {field: a, default: 1}', '{old: {}, new: {a: 2}}', ['new']],
  ['append: {field: a, value: 1}', '{old: {a: [2]}, new: {a: [2, 1]}, in: request}', []],
  ['add: {field: a.b, default: 1, patch: true}', '{old: {a: {}}, new: {a: {b: 1}}}', []],
  ['{add: {field: a, default: 1}, when: {k: 1}}', '{old: {k: 2}, new: {k: 2, a: 1}}', ['new', 'old']],
  [
    'rename: {from: {query: q}, to: q}',
    '{query: {old: q=a, new: ""}, old: {}, new: {q: a}, in: request}',
    [],
  ],
  ['rename: {from: {header: N}, to: n}', '{headers: {old: {N: a}, new: {}}, old: {}, new: {n: a}}', []],
  [
    'rename: {from: {header: N}, to: n}',
    '{headers: {old: {N: b}, new: {}}, old: {}, new: {n: a}}',
    ['new', 'old'],
  ],
  ['query: {values: {name: a, map: {x: y}}}', '{query: {old: a=x, new: a=z}, old: {}, new: {}}', ['new']],
  ['add: {field: a}', '{old: {}, new: {a: 1, b: 2}}', ['new', 'old']],
  ['convert: {field: a, from: string, to: number}', '{old: {a: x}, new: {a: 1}}', ['new', 'old']],
  ['scale: {field: a, by: 1}', '{old: {a: 9007199254740993}, new: {a: 9007199254740992}}', ['new', 'old']],
])('%s with %s fails at %j', async (ops, example, sides) => {
  const problems = await problemsOf(fileWith(ops, example));
  expect(problems.map(({ path }) => path).sort()).toEqual(
    sides.map((side) => `changes[0].examples[0].${side}`),
  );
});

test('an example runs hooks, and only in the bodies that its route has', async () => {
  const example = '{old: {plan: pro}, new: {}, context: {plan: pro}}';
  expect(await problemsOf(fileWith('code: ./hook.mjs', example, 'GET /x'))).toEqual([]);
});

test.each([
  'values: {field: a, map: {x: z, y: z}}',
  'remove: {field: a}',
  'rename: {from: a.b, to: a}',
  'convert: {field: a, from: list, to: string}',
  'convert: {field: a, from: unixMs, to: unix}',
  'convert: {field: a, from: number, to: boolean}',
  'scale: {field: a, by: 60}',
  'join: {from: [a, b], to: c, separator: " "}',
  'code: ./hook.mjs',
  'values: {field: a, map: {x: [y, z]}}',
  'query: {values: {name: a, map: {x: [y, z]}}}',
  'header: {values: {name: A, map: {x: z, y: z}}}',
  'remove: {field: a, copy: b, value: 0}',
  'rename: {from: a, to: {header: A}}',
  'add: {field: a, default: 1, patch: true}',
  'append: {field: a, value: 1, patch: true}',
  'when: {a: 1}, scale: {field: a, by: 2}',
])('check warns of %s', async (op) => {
  const path = `changes[0].ops[0].${op.split(':')[0]}`;
  expect(await problemsOf(fileWith(`{${op}}`))).toMatchObject([{ severity: 'warning', line: 6, path }]);
});

const documented = PAGES.flatMap(({ blocks }) => blocks).filter(
  ({ language, code }) => language === 'yaml' && code.includes(' examples:'),
);

test.each(documented)('the examples at $where hold', async ({ code }) => {
  expect((await problemsOf(configFile(code))).filter(({ severity }) => severity === 'error')).toEqual([]);
});

test.each([
  ['since: 2', 'versions: { from: [header: V], supported: [1, 2] }'],
  ['flag: next', 'flags: { next: { default: false } }'],
])(
  'check warns if changes with %s multiply the places of a resource past the bound',
  async (when, section) => {
    const warningsAt = async (depth) => {
      const path = [...'abcdefghijklmnopqrstuvwx'].slice(0, depth);
      const renames = path.map((to) => `rename: { from: old_${to}, to: ${to} }`);
      return problemsOf(
        configFile(`${section}
resources:
  any: { where: { t: 1 } }
  deep: { at: [{ route: GET /x, response: $ }, { route: POST /x/:id, response: ${path.join('.')} }] }
changes:
  - { ${when}, description: A change., resource: deep, ops: [rename: { from: y, to: z }] }
  - { ${when}, description: A change., resource: any, ops: [${renames.join(', ')}] }`),
      );
    };
    expect(await warningsAt(4)).toEqual([]);
    expect(await warningsAt(24)).toMatchObject([
      { severity: 'warning', code: 'too-many-places', path: 'resources.deep.at[1]' },
    ]);
  },
);

test('check does not hang on a few operations whose resource multiplies its own places', async () => {
  const file = configFile(`versions: { supported: [1, 2, 3] }
resources:
  outer: { where: { a.d: 1 } }
  inner: { where: { b: 1 }, at: [{ route: /x, response: "*.d" }] }
changes:
  - { since: 2, description: A change., resource: inner, ops: [rename: { from: b, to: c }, rename: { from: c, to: $ }] }
  - { since: 2, description: A change., resource: inner, ops: [rename: { from: b, to: $ }] }
  - { since: 3, description: A change., resource: outer, ops: [rename: { from: t, to: $ }] }`);
  expect((await problemsOf(file)).map(({ code }) => code)).toContain('too-many-places');
});

test('check also finds too many places where no resource has `at`', async () => {
  const fields = [...'abcdefghijklmn'];
  const change = (resource, to) => ({
    since: '2',
    description: 'A change.',
    resource,
    ops: [{ rename: { from: `old_${to}`, to } }],
  });
  const config = {
    versions: { supported: ['1', '2'] },
    resources: {
      marked: { where: Object.fromEntries(fields.map((field) => [field, 1])) },
      ...Object.fromEntries(fields.map((field) => [field, { where: { [`has_${field}`]: true } }])),
    },
    changes: [change('marked', 'z'), ...fields.map((field) => change(field, field))],
  };
  expect(await problemsOf(configFile(JSON.stringify(config)))).toMatchObject([
    { code: 'too-many-places', path: 'resources.marked.where' },
  ]);
});
