import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { demoUrl, start } from '../support/cli.js';
import { folder, projectPath } from '../support/files.js';
import { send } from '../support/http.js';
import { WIDGET } from '../support/widgets.js';

const { version, dependencies, devDependencies } = JSON.parse(
  readFileSync(projectPath('package.json'), 'utf8'),
);

async function succeed(cwd, program, ...args) {
  const { code, stdout, stderr } = await start(program, args, { cwd }).exited;
  expect(code, stdout + stderr).toBe(0);
  return stdout;
}

/** What a clone would hold if the working tree were committed. */
function freshClone() {
  const clone = folder();
  const listing = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  for (const file of execFileSync('git', listing, { cwd: projectPath(''), encoding: 'utf8' }).split('\0')) {
    if (file && existsSync(projectPath(file))) cpSync(projectPath(file), join(clone, file));
  }
  return clone;
}

async function expectDemo(running) {
  expect((await send(await demoUrl(running), '/api/widgets/7')).json).toEqual(WIDGET['1.0.0']);
  process.kill(-running.child.pid, 'SIGINT');
  await running.exited;
}

const SOURCES = {
  async 'npm pack'() {
    const clone = freshClone();
    mkdirSync(join(clone, 'dist'));
    writeFileSync(join(clone, 'dist/stale.js'), '');
    await succeed(clone, 'npm', 'pack');
    return join(clone, `versiongate-${version}.tgz`);
  },
  async 'a git URL'() {
    const clone = freshClone();
    const git = (...args) =>
      succeed(clone, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args);
    await git('init');
    await git('add', '.');
    await git('commit', '--no-gpg-sign', '-m', 'Snapshot');
    return `git+${pathToFileURL(clone)}`;
  },
};

const APP = `
import express from 'express';
import { createProxyMiddleware } from 'http-proxy-middleware';
import { createGate, type GateConfig } from 'versiongate';

const config: GateConfig = { upstreams: { api: 'http://127.0.0.1:3000' } };
createGate({ config }).then(async (gate) => {
  const app = express();
  app.use(gate.middleware());
  app.get('/', (req, res) => {
    const version: string = req.gate.version;
    const isOn: boolean = req.gate.variation('offline-sync', false);
    res.json({ version, isOn });
  });
  app.get('/metrics', gate.metrics());
  app.use(createProxyMiddleware(gate.proxyOptions()));
  await gate.close();
  console.log(typeof require);
});
`;

const FLAGS = `
import { OpenFeature } from '@openfeature/server-sdk';
import { VersiongateProvider } from 'versiongate/openfeature';
import { createEvaluator } from 'versiongate/rules';

const { value } = createEvaluator({ flagValues: { limit: 7 } }).evaluate('limit', { key: 'u' }, 0);
const limit: number = value;
const provider = new VersiongateProvider({ config: { flags: { sync: { default: true } } } });
OpenFeature.setProviderAndWait(provider).then(async () => {
  console.log(String(limit), String(await OpenFeature.getClient().getBooleanValue('sync', false)));
  await OpenFeature.close();
});
`;

test.each(Object.keys(SOURCES))(
  'installed from %s, the command, the library and the types work',
  async (source) => {
    const compilerOptions = { module: 'nodenext', strict: true, skipLibCheck: false, types: ['node'] };
    const project = folder({
      'package.json': '{ "private": true }',
      'tsconfig.json': JSON.stringify({ compilerOptions, include: ['app.*ts'] }),
      // OpenFeature's own declarations do not pass the library check.
      'flags.json': JSON.stringify({
        compilerOptions: { ...compilerOptions, skipLibCheck: true },
        include: ['flags.*ts'],
      }),
      'app.mts': APP,
      'app.cts': APP,
      'flags.mts': FLAGS,
      'flags.cts': FLAGS,
    });
    const own = ['express', 'http-proxy-middleware', '@types/express', '@openfeature/server-sdk'].map(
      (name) => `${name}@${dependencies[name] ?? devDependencies[name]}`,
    );
    await succeed(
      project,
      'npm',
      'install',
      '--prefer-offline',
      '--no-audit',
      await SOURCES[source](),
      ...own,
    );
    expect(existsSync(join(project, 'node_modules/versiongate/dist/stale.js'))).toBe(false);

    const bin = join(project, 'node_modules/.bin/versiongate');
    expect(await succeed(project, bin, '--version')).toBe(`${version}\n`);
    await succeed(project, bin, 'init');
    expect(await succeed(project, bin, 'check')).toContain('is valid');
    const [, schema] = /\$schema=(.*)/.exec(readFileSync(join(project, 'versiongate.yaml'), 'utf8'));
    expect(schema).toBe('./node_modules/versiongate/dist/schema.json');
    expect(await succeed(project, 'node', '-p', "require('versiongate/schema.json').title")).toBe(
      'versiongate config\n',
    );
    await expectDemo(start(bin, ['demo'], { cwd: project }));

    const tsc = projectPath('node_modules/.bin/tsc');
    await succeed(project, tsc);
    await succeed(project, tsc, '-p', 'flags.json');
    expect(await succeed(project, 'node', 'app.mjs')).toBe('undefined\n');
    expect(await succeed(project, 'node', 'app.cjs')).toBe('function\n');
    for (const file of ['flags.mjs', 'flags.cjs'])
      expect(await succeed(project, 'node', file)).toBe('7 true\n');

    for (const file of ['app.mts', 'app.cts']) {
      writeFileSync(
        join(project, file),
        APP.replace('isOn: boolean', 'isOn: number').replace('upstreams', 'upstreems'),
      );
    }
    const { stdout } = await start(tsc, ['--noEmit'], { cwd: project }).exited;
    expect(stdout.match(/^app\.[cm]ts.*'boolean' is not assignable to type 'number'/gm)).toHaveLength(2);
    expect(stdout.match(/^app\.[cm]ts.*upstreems/gm)).toHaveLength(2);
  },
);

test('npm start installs, builds and runs the demo on a fresh clone, and mends a stale install', async () => {
  const cwd = freshClone();
  const env = { NODE_ENV: 'production' };
  await expectDemo(start('npm', ['start'], { cwd, env }));

  const marker = join(cwd, 'node_modules/marker');
  writeFileSync(marker, '');
  await succeed(cwd, 'node', 'scripts/install.mjs');
  expect(existsSync(marker)).toBe(true);

  rmSync(join(cwd, 'node_modules/commander'), { recursive: true });
  await expectDemo(start('npm', ['start'], { cwd, env }));
});
