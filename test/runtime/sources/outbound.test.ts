import { expect, test, vi } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { startProxy } from '../../support/hosts.js';
import { listen } from '../../support/http.js';
import { canaryConfig, healthy } from '../steering/rollouts/support.js';
import { startWithSources, untilServes } from './support.js';

const RULES = '{"flagValues":{"a":1}}';

function setProxyVariables(variables) {
  for (const name of ['HTTP_PROXY', 'HTTPS_PROXY', 'NO_PROXY'])
    vi.stubEnv(name, variables[name] ?? '').stubEnv(name.toLowerCase(), undefined);
}

/** A forward proxy that answers plain requests itself, and refuses tunnels. It notes what it was asked for. */
async function forwardProxy() {
  const asked = [];
  const { url, server } = await listen((req, res) => {
    asked.push(`${req.method} ${req.url}`);
    res.end(RULES);
  });
  server.on('connect', (req, socket) => {
    asked.push(`CONNECT ${req.url} ${req.headers['proxy-authorization']}`);
    socket.end('HTTP/1.1 403 Forbidden\r\n\r\n');
  });
  return { host: new URL(url).host, asked };
}

test('rule sources, the JWKS and webhooks go through HTTPS_PROXY', async () => {
  const proxy = await forwardProxy();
  setProxyVariables({ HTTPS_PROXY: `http://ops:hush@${proxy.host}` });
  const hosts = await Promise.all([1, 2, 3, 4].map(async () => new URL((await listen(() => {})).url).host));
  const [rules, stream, jwks, hook] = hosts.map((host) => `https://${host}`);
  const gateway = await startProxy({
    ...(await canaryConfig(healthy)),
    sources: [{ url: rules }, { launchdarkly: { sdkKey: 'key', streamUrl: stream } }],
    jwt: { jwks },
    webhooks: [{ url: hook, secret: 'whsec_aHVzaGh1c2g=' }],
  });
  await expect
    .poll(() => new Set(proxy.asked))
    .toEqual(new Set(hosts.map((host) => `CONNECT ${host} Basic ${btoa('ops:hush')}`)));
  expect(JSON.stringify(gateway.logs)).not.toContain('hush');
});

test("HTTP_PROXY may lack its scheme, NO_PROXY exempts a host, and callers' requests never use a proxy", async () => {
  const proxy = await forwardProxy();
  const proxied = await listen(() => {});
  const direct = await listen((_req, res) => res.end('{"flagValues":{"b":2}}'));
  setProxyVariables({ HTTP_PROXY: proxy.host, NO_PROXY: new URL(direct.url).host });
  await untilServes(
    await startWithSources([{ url: `${proxied.url}/rules` }, { url: direct.url }]),
    'a=1, b=2',
  );
  expect(proxy.asked).toEqual([`GET ${proxied.url}/rules`]);
});

test('a proxy variable that is no URL is named, and not quoted', async () => {
  setProxyVariables({ HTTPS_PROXY: 'http://ops:hush@[' });
  const { logs } = await startWithSources([{ url: (await listen(() => {})).url }]);
  await expect.poll(() => logs.find(({ problem }) => problem)?.problem).toBe('HTTPS_PROXY is not a URL');
});

const polled = (url) => ({ url, interval: '1s' });
const streamed = (streamUrl) => ({ launchdarkly: { sdkKey: 'key', streamUrl } });

test.each([
  ['seconds, to a poll', polled, 429, () => '120', 120_000, 120_000],
  ['a date, to a poll', polled, 503, () => new Date(Date.now() + 90_000).toUTCString(), 89_000, 90_000],
  ['a year, of which an hour is heeded', polled, 503, () => '31536000', 3_600_000, 3_600_000],
  ['nonsense', polled, 503, () => 'soon', 500, 1000],
  ['nothing, with a 410', polled, 410, () => '', 150_000, 300_000],
  ['seconds, to a stream', streamed, 429, () => '120', 120_000, 120_000],
])('a source answers with a Retry-After of %s', async (_, source, status, retryAfter, least, most) => {
  stopClock();
  const { url } = await listen((_req, res) => res.writeHead(status, { 'Retry-After': retryAfter() }).end());
  const { logs } = await startWithSources([source(url)]);
  const { retryInMs } = await vi.waitUntil(() => logs.find(({ msg }) => msg === 'a rule source failed'));
  expect(retryInMs).toBeGreaterThanOrEqual(least);
  expect(retryInMs).toBeLessThanOrEqual(most);
});
