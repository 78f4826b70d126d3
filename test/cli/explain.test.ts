import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { loadSnapshot } from '../../src/core/decision/snapshot.js';
import { explain } from '../../src/tools/explain/explain.js';
import { runCommand } from '../support/command.js';
import { configFile, folder, projectPath } from '../support/files.js';
import { HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';
import { WIDGET, WIDGETS_CONFIG } from '../support/widgets.js';

const run = (args, options) => runCommand(['explain', '-c', WIDGETS_CONFIG, ...args], options);

test('prints the example in the manual', async () => {
  const manual = readFileSync(projectPath('docs/commands.md'), 'utf8');
  const [, command, output] = /^\$ versiongate (explain .*?[^\\])\n(.*?)```/ms.exec(manual);
  const args = command.match(/'[^']*'|[^\s\\]+/g).map((word) => word.replaceAll("'", ''));
  expect(await runCommand(args, { cwd: projectPath('') })).toMatchObject({ code: 0, stdout: output });
});

test('reads a URL, an address, a file and standard input', async () => {
  const { stdout } = await run(
    [
      '--json',
      'http://localhost/api/widgets?api_version=2.5',
      '--address',
      '127.0.0.9',
      '-d',
      '@body',
      '--response',
      '@-',
    ],
    { cwd: folder({ body: '{"name":"Nut"}' }), input: '{"display_name":"Nut"}' },
  );
  expect(JSON.parse(stdout)).toMatchObject({
    request: { method: 'POST' },
    consumer: { key: '127.0.0.9' },
    version: { asked: '2.5.0', served: '2.0.0', source: 'query api_version' },
    requestBody: { after: '{"display_name":"Nut"}' },
    responseBody: { after: '{"name":"Nut"}' },
    notes: [expect.stringContaining('taken as JSON')],
  });
});

const HEAD_CHANGES = `
versions: { from: [path: /:version], supported: [v1, v2] }
metadata: { apiKey: { from: [header: X-Key], secret: true } }
changes:
  - since: v2
    description: A change.
    route: /*
    ops:
      - rename: { from: { header: X-Total }, to: total }
      - rename: { from: { query: page }, to: { header: X-Page } }
      - header: { rename: { from: X-Key, to: Api-Key } }
      - status: { from: 200, to: 201 }`;

test('shows the headers and the status that translation alters, without secrets', async () => {
  const request = ['/v1/w?page=2', '-H', 'X-Key: s3cret', '-H', 'X-Other: 1'];
  const response = ['--status', '201', '--response-header', 'Location: /v2/w/7', '--response', '{"total":3}'];
  const { stdout } = await runCommand(['explain', '-c', configFile(HEAD_CHANGES), ...request, ...response]);
  const text = stdout.replace(/\s+/g, ' ');
  for (const line of [
    'x-page before (absent) after 2',
    'x-key before',
    'api-key before (absent)',
    '201 becomes 200',
    'location before /v2/w/7 after /v1/w/7',
    'x-total before (absent) after 3',
  ])
    expect(text).toContain(line);
  expect(text).not.toMatch(/s3cret|x-other/);
});

test('a refusal is a successful explanation', async () => {
  const { code, stdout } = await run(['/api/analytics/summary']);
  expect(code).toBe(0);
  expect(stdout).toMatch(/refused +404 feature-unavailable/);
  expect(stdout).toMatch(/rule 1 +no +subscriptionTier is .*standard/);
});

test.each([[[]], [['--json']]])("a caller's control characters are escaped %j", async (args) => {
  const text = 'a\u001b[2J\u009b\r\u202eb';
  const { stdout } = await run([...args, `/api/${text}`, '-H', `X-Tenant-Id: ${text}`, '-d', text]);
  expect(stdout).toContain('\\u001b[2J');
  expect(stdout.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
});

test.each([
  [['api']],
  [['/', '-H', 'nope']],
  [['/', '-X', 'GTE']],
  [['/', '-d', '@none']],
  [['/', '--address', 'x']],
])('%j is a usage error', async (args) => {
  expect(await run(args)).toMatchObject({ code: 2, stderr: expect.stringMatching(/^error: .*\n$/) });
});

const NEWEST = JSON.stringify(WIDGET['3.0.0']);

test.each([
  ['an old body', '/api/widgets', '{"name":"Nut","price":1.50}', NEWEST],
  ['a version in the body', '/api/widgets', '{"metadata":{"apiVersion":"2"},"name":"Nut"}', NEWEST],
  ['the newest version', '/api/widgets?api_version=3', '{not json', NEWEST],
  ['an unknown version', '/api/widgets?api_version=9', '{}', NEWEST],
  ['a broken request', '/api/widgets', '{not json', NEWEST],
  ['a deep request', '/api/other', `${'['.repeat(300)}${']'.repeat(300)}`, NEWEST],
  ['a broken response', '/api/widgets', '{}', '{not json'],
  ['a dot segment', '/api/../x', '{}', NEWEST],
  ['no route', '/other', '{}', NEWEST],
])('agrees with the running gateway on %s', async (_name, url, body, response) => {
  const service = answering(response);
  const reply = await (await HOSTS[0].start(WIDGETS_CONFIG, service)).send(url, { body });
  const { snapshot } = await loadSnapshot(WIDGETS_CONFIG, 'proxy');
  const headers = { 'content-type': 'application/json' };
  const { refusal, version, cache, requestBody, responseBody } = await explain(snapshot, {
    method: 'POST',
    url,
    headers,
    body,
    address: '127.0.0.1',
    response: { status: 200, body: response },
  });
  expect(refusal?.status ?? 200).toBe(reply.status);
  expect(refusal?.code ?? responseBody.after).toBe(reply.json.code ?? reply.text);
  expect(requestBody.after).toBe(service.seen[0]?.text);
  expect(version?.served).toBe(reply.headers['x-api-version']);
  expect(cache.vary.join(', ')).toBe(reply.headers.vary ?? '');
  expect(cache.private).toBe(reply.headers['cache-control']?.includes('private') ?? false);
});

test('traces the default version flag as it ran, before there was a version', async () => {
  const rules = [{ when: { apiVersion: { gte: '1.0.0' } }, serve: '2.0.0' }];
  const { snapshot } = await loadSnapshot(
    {
      versions: { supported: ['1.0.0', '2.0.0'], default: { flag: 'pin' } },
      flags: { pin: { variations: ['1.0.0', '2.0.0'], rules } },
    },
    'app',
  );
  expect(
    await explain(snapshot, { method: 'GET', url: '/', headers: {}, address: '127.0.0.1' }),
  ).toMatchObject({
    version: { served: '1.0.0', source: 'flag pin' },
    flags: [{ value: '1.0.0', used: true }],
  });
});
