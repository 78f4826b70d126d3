import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runCommand } from '../support/command.js';
import { folder } from '../support/files.js';
import { constantFlag, ruleData } from '../support/flag-servers.js';
import { startProxy } from '../support/hosts.js';

const DAY = 86_400_000;

const config = (more = {}) => ({
  listen: '127.0.0.1:0',
  admin: { listen: '127.0.0.1:0' },
  state: { dir: 'state' },
  upstreams: { api: 'http://127.0.0.1:3000' },
  versions: { supported: ['1', '2'], default: { flag: 'pin' } },
  sources: [{ file: 'rules.json' }],
  flags: {
    finished: {},
    'offline-sync': { environments: { staging: { requires: { base: true } } } },
    base: {},
    routed: { default: true },
    changed: {},
    pin: { variations: ['1', '2'] },
    ...more,
  },
  routes: [{ match: '/*', require: 'routed' }],
  changes: [
    { flag: 'changed', description: 'a is b.', route: '/b', ops: [{ rename: { from: 'a', to: 'b' } }] },
  ],
});

const project = () =>
  folder({
    'versiongate.json': JSON.stringify(config()),
    'rules.json': JSON.stringify(ruleData(constantFlag('sourced', true))),
    '.ldignore': '*.snap',
    'src/app.js': "use('sourced');\nuse('offline-sync');\nuse(flags.offlineSync, 'fresh');",
    'src/app.snap': "'finished'",
  });

test('shows status, age and references, and --check fails on a finished flag', async () => {
  const cwd = project();
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() - 10.5 * DAY });
  onTestFinished(() => vi.useRealTimers());
  await (await startProxy(join(cwd, 'versiongate.json'))).serving.close();
  vi.useRealTimers();
  writeFileSync(join(cwd, 'versiongate.json'), JSON.stringify(config({ fresh: {} })));

  const { code, stdout, stderr } = await runCommand(
    ['refs', '--check', '--alias', 'camel', '--sort', 'age'],
    {
      cwd,
    },
  );
  expect({ code, stderr }).toEqual({ code: 1, stderr: '' });
  expect(stdout).toBe(`flag          status    age      used in config  references
base          inactive  10d      yes             none
changed       inactive  10d      yes             none
finished      inactive  10d      no              none
offline-sync  inactive  10d      no              src/app.js:2
                                                 src/app.js:3
pin           inactive  10d      yes             none
routed        inactive  10d      yes             none
sourced       inactive  10d      no              src/app.js:1
fresh         new       unknown  no              src/app.js:3

Searched 2 files for 8 flags.
Inactive and unused, so ready to remove: finished
`);
});

test('without a record in the state, --check passes and says why', async () => {
  const { code, stdout } = await runCommand(['refs', 'src', '--check', '--json', '--sort', 'count'], {
    cwd: project(),
  });
  const { flags, notes } = JSON.parse(stdout);
  expect(code).toBe(0);
  expect(flags.map(({ key }) => key).join(' ')).toBe('offline-sync sourced base changed finished pin routed');
  expect(flags[0]).toEqual({
    key: 'offline-sync',
    status: 'new',
    firstSeen: null,
    usedInConfig: false,
    isRemovable: false,
    references: [{ file: 'src/app.js', line: 2 }],
  });
  expect(notes).toEqual([expect.stringContaining('no record of these flags')]);
});

test.each([
  [['srcc'], 'srcc does not exist'],
  [['--alias', 'title'], '--alias takes: camel, pascal'],
])('refuses %j', async (args, message) => {
  expect(await runCommand(['refs', ...args], { cwd: project() })).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(message),
  });
});
