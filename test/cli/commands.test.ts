import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Ajv } from 'ajv';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { runCli, start, startCli, startServe } from '../support/cli.js';
import { configFile, folder, projectPath } from '../support/files.js';
import { answering, listen } from '../support/http.js';
import { WIDGETS_CONFIG } from '../support/widgets.js';

const STACK = /^\s+at /m;

test.each([
  [[]],
  [['serv']],
  [['check', '--nope']],
  [['check', 'extra']],
  [['check', '-c', '']],
  [['demo', '-c', 'x']],
])('%j is a usage error', async (args) => {
  const { code, stderr } = await runCli(args);
  expect(code).toBe(2);
  expect(stderr).toMatch(/^(error|Usage):/);
});

test.each(['check', 'serve'])('%s locates the errors of an invalid config', async (command) => {
  const file = configFile('upstreams: { api: "http://127.0.0.1:3000" }\nlistn: 1\n');
  const { code, stderr } = await runCli([command, '-c', file]);
  expect(code).toBe(1);
  expect(stderr).toContain(`${file}:2:1: error:`);
  expect(stderr).toMatch(/fix: .*listen/);
  expect(stderr).not.toMatch(STACK);
});

describe('check', () => {
  test('sums up a valid config', async () => {
    expect(await runCli(['check'], { env: { VERSIONGATE_CONFIG: WIDGETS_CONFIG } })).toMatchObject({
      code: 0,
      stdout: `${WIDGETS_CONFIG} is valid: 2 upstreams, 2 routes, 3 versions, 3 flags, 2 changes.\n`,
    });
  });

  test('passes a library config, and notes that serve would not', async () => {
    const { code, stdout } = await runCli(['check'], {
      cwd: folder({ 'versiongate.yml': 'flags: { a: {} }' }),
    });
    expect(code).toBe(0);
    expect(stdout).toMatch(/^versiongate.yml is valid: 1 flag.\nnote: .*"serve" would refuse.*no upstream/);
  });

  test('reports an invalid config as JSON', async () => {
    const { code, stdout } = await runCli(['check', '--json', '-c', configFile('listn: 1')]);
    expect(code).toBe(1);
    expect(JSON.parse(stdout)).toMatchObject({ ok: false, problems: [{ line: 1, path: 'listn' }] });
  });

  test('outlives a closed pipe', async () => {
    const { child, exited } = startCli(['check', '-c', WIDGETS_CONFIG]);
    child.stdout.destroy();
    expect(await exited).toMatchObject({ code: 0, stderr: '' });
  });
});

describe('serve', () => {
  async function withOpenRequest() {
    const arrived = [];
    const { url } = await listen((_req, res) => arrived.push(res));
    const serving = await startServe(WIDGETS_CONFIG, { env: { STABLE_URL: url, CANARY_URL: url } });
    const reply = serving.send('/api/slow').catch((error) => error);
    await expect.poll(() => arrived.length).toBe(1);
    return { ...serving, reply, upstream: arrived[0] };
  }

  test.each(['SIGTERM', 'SIGINT'])('finishes open requests on %s', async (signal) => {
    const { child, waitFor, upstream, reply, exited } = await withOpenRequest();
    child.kill(signal);
    await waitFor(/"stopping"/);
    upstream.end('done');
    expect((await reply).text).toBe('done');
    expect((await exited).code).toBe(0);
  });

  test('ends at once on a second signal', async () => {
    const { child, waitFor, exited } = await withOpenRequest();
    child.kill('SIGTERM');
    await waitFor(/"stopping"/);
    child.kill('SIGTERM');
    expect((await exited).code).toBe(143);
  });

  test('outlives the reader of its log', async () => {
    const { child, exited } = await startServe(WIDGETS_CONFIG);
    child.stdout.destroy();
    child.kill('SIGTERM');
    expect(await exited).toMatchObject({ code: 0, stderr: '' });
  });

  test.each([[['serve', '-c', WIDGETS_CONFIG]], [['demo']]])('%j says that a port is busy', async (args) => {
    const { url } = await listen(() => {});
    const { code, stderr } = await runCli(args, { env: { LISTEN: new URL(url).host } });
    expect(code).toBe(1);
    expect(stderr).toMatch(/^error: .*already in use.*\n$/);
  });
});

describe('init', () => {
  test.each(['versiongate.yaml', 'new/gate.json'])(
    'writes %s, which serves and fits the schema that it names',
    async (name) => {
      const file = join(folder(), name);
      expect((await runCli(['init', '-c', file])).code).toBe(0);
      const text = readFileSync(file, 'utf8');
      const schema = JSON.parse(readFileSync(new URL(/file:[^"\n]+/.exec(text)[0]), 'utf8'));
      expect(new Ajv({ strict: false }).validate(schema, parse(text))).toBe(true);
      expect(await runCli(['check', '-c', file])).toMatchObject({ code: 0, stderr: '' });

      const { url } = await listen(answering({ display_name: 'Ada' }));
      const gateway = await startServe(file, { env: { UPSTREAM_URL: url } });
      expect((await gateway.send('/users/7')).json).toEqual({ name: 'Ada' });
    },
  );

  test('never overwrites or shadows a config', async () => {
    const cwd = folder({ 'versiongate.yml': 'mine' });
    expect(await runCli(['init'], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('already exists'),
    });
    expect(readFileSync(join(cwd, 'versiongate.yml'), 'utf8')).toBe('mine');
  });
});

test('the JSON Schema accepts the widgets config and rejects an unknown key', () => {
  const validate = new Ajv({ strict: false }).compile(
    JSON.parse(readFileSync(projectPath('dist/schema.json'), 'utf8')),
  );
  const config = parse(readFileSync(WIDGETS_CONFIG, 'utf8'));
  expect(validate(config), JSON.stringify(validate.errors)).toBe(true);
  expect(validate({ ...config, listn: 1 })).toBe(false);
});

test('test:public asks for its folder', async () => {
  const { code, stderr } = await start(process.execPath, [projectPath('scripts/test-public.mjs')]).exited;
  expect(code).toBe(2);
  expect(stderr).toContain('npm run test:public -- DIR');
});
