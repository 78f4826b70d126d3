import { readdirSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { demoUrl, startCli } from '../support/cli.js';
import { folder } from '../support/files.js';
import { send } from '../support/http.js';
import { WIDGET } from '../support/widgets.js';

function sendCurl(line) {
  const { origin, pathname } = new URL(/http:\S+/.exec(line)[0]);
  const headers = Object.fromEntries([...line.matchAll(/-H '(.+?): (.+?)'/g)].map((match) => match.slice(1)));
  return send(origin, pathname, { headers, body: /-d '(.+?)'/.exec(line)?.[1] });
}

test('every printed curl line does what it says, and nothing is left behind', async () => {
  const temporary = folder();
  const demo = startCli(['demo'], { env: { TMPDIR: temporary } });
  await demoUrl(demo);
  const replies = [];
  for (const line of demo.output.stdout.match(/curl .*/g)) replies.push(await sendCurl(line));
  expect(replies).toMatchObject([
    { json: WIDGET['3.0.0'] },
    { json: WIDGET['2.0.0'] },
    { json: WIDGET['1.0.0'], headers: { 'x-served-by': 'stable', deprecation: '@1717200000' } },
    { status: 201, json: { id: 9, name: 'Nut', price: 40, status: 'enabled' } },
    { json: { data: [{ id: 7 }, { id: 8 }, { id: 9 }] }, headers: { 'x-served-by': 'canary' } },
    { status: 200, json: { widgets: 3 } },
    { status: 404, json: { code: 'feature-unavailable' } },
    { text: expect.stringContaining('versiongate_requests_total{') },
  ]);
  expect(readdirSync(temporary)).toHaveLength(1);
  demo.child.kill('SIGINT');
  expect(await demo.exited).toMatchObject({ code: 0, stderr: '' });
  expect(readdirSync(temporary)).toEqual([]);
});

test('prints where the dashboard is, and all that it shows is the sample traffic', async () => {
  const demo = startCli(['demo'], { env: { TMPDIR: folder() } });
  const [, url, samples] = await demo.waitFor(/Dashboard: (\S+)\n.*sample traffic: (\d+) requests/);
  expect((await send(url, '/')).text).toContain('<title>versiongate</title>');
  const { versions, traffic } = (await send(url, '/api/usage')).json;
  const consumers = versions.flatMap((version) => version.consumers);
  expect(consumers.filter(({ key }) => !key.startsWith('sample-'))).toEqual([]);
  expect(consumers.reduce((total, { requests }) => total + requests, 0)).toBe(Number(samples));
  // The last two, in case midnight has just passed.
  expect(traffic.slice(0, -2).flatMap(({ requests }) => Object.values(requests).filter(Boolean))).toEqual([]);
});

test('takes a free port when 8080 is busy', async () => {
  const holder = createServer();
  // If something else holds the port, it is just as busy.
  await new Promise((resolve) => holder.on('error', resolve).listen(8080, '127.0.0.1', resolve));
  onTestFinished(() => void holder.close());
  const url = await demoUrl(startCli(['demo'], { env: { LISTEN: '', TMPDIR: folder() } }));
  expect(url).toMatch(/^http:\/\/127\.0\.0\.1:(?!8080$)/);
  expect((await send(url, `/api/widgets/${WIDGET['3.0.0'].id}`)).json).toEqual(WIDGET['1.0.0']);
});
