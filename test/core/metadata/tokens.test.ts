import { generateKeyPairSync } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { UnsecuredJWT } from 'jose';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadSnapshot } from '../../../src/core/decision/snapshot.js';
import { RemoteKeys } from '../../../src/runtime/sources/jwks.js';
import { stopClock } from '../../support/clock.js';
import { configFile, folder } from '../../support/files.js';
import { memoryLogger, startApp } from '../../support/hosts.js';
import { listen, open } from '../../support/http.js';
import { bearer, explained, SECRET } from './support.js';

const metadata = { plan: { from: [{ jwt: 'plan' }] } };
const planOf = async (jwt, headers) => (await explained({ jwt, metadata }, { headers })).values.plan;
const now = () => Math.floor(Date.now() / 1000);

function keyPair(kid) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  return {
    pem: publicKey.export({ type: 'spki', format: 'pem' }),
    jwk: { ...publicKey.export({ format: 'jwk' }), kid },
    sign: () => bearer({ plan: 'pro' }, privateKey, { alg: 'ES256', kid }),
  };
}

async function startWith(jwt, more) {
  const app = await startApp({ jwt, metadata, ...more }, (app, gate) =>
    app.use(gate.middleware(), (req, res) => res.json(req.gate.context)),
  );
  return { ...app, plan: async (headers) => (await app.send('/', { headers })).json.plan };
}

test('claims may be nested, named by URL, or lists', async () => {
  const headers = await bearer({
    org: { plan: 'pro' },
    'https://example.com/a': { roles: ['x,admin', 'y'] },
  });
  const metadata = {
    plan: { from: [{ jwt: 'org.plan' }] },
    org: { from: [{ jwt: 'org' }] },
    roles: { from: [{ jwt: 'https://example.com/a.roles' }], type: 'list' },
  };
  const { values } = await explained({ jwt: { key: SECRET }, metadata }, { headers });
  expect(values).toEqual({ plan: 'pro', roles: ['x,admin', 'y'] });
});

test.each([
  [{}, 'pro'],
  [{ exp: now() - 5 }, 'pro'],
  [{ exp: now() - 600 }, undefined],
  [{ nbf: now() + 600 }, undefined],
  [{ iss: 'other' }, undefined],
  [{ aud: 'other' }, undefined],
])('a token with %j gives %s', async (claims, plan) => {
  const jwt = { key: SECRET, issuer: 'i', audience: ['a', 'b'], clockTolerance: '5m' };
  expect(await planOf(jwt, await bearer({ plan: 'pro', iss: 'i', aud: 'b', ...claims }))).toBe(plan);
});

test('only a token signed by the key counts', async () => {
  const { pem: key, sign } = keyPair();
  expect(await planOf({ key }, await sign())).toBe('pro');
  expect(await planOf({ key }, await keyPair().sign())).toBeUndefined();
  expect(await planOf({ key }, await bearer({ plan: 'pro' }, Buffer.from(key)))).toBeUndefined();
  expect(
    await planOf({ key }, { authorization: `Bearer ${new UnsecuredJWT({ plan: 'pro' }).encode()}` }),
  ).toBeUndefined();
});

test.each(['keyFile', 'jwks'])('%s names a file', async (name) => {
  const { pem, jwk, sign } = keyPair();
  const files = { keyFile: pem, jwks: JSON.stringify({ keys: [keyPair().jwk, jwk] }) };
  const config = configFile(JSON.stringify({ jwt: { [name]: name }, metadata }), files);
  expect((await explained(config, { headers: await sign() })).values.plan).toBe('pro');
});

test.each([
  { key: '-----BEGIN hush' },
  { keyFile: 'hush' },
  { key: 'hush', algorithms: ['RS256'] },
  { key: '{"hush":1}' },
])('the error for %j leaves the key out', async (jwt) => {
  const { problems } = await planOf(jwt, {}).catch((error) => error);
  expect(problems).toHaveLength(1);
  expect(JSON.stringify(problems)).not.toContain('hush');
});

test('a remembered token still expires', async () => {
  const app = await startWith({ key: SECRET });
  const headers = await bearer({ plan: 'pro', exp: now() + 60 });
  expect(await app.plan(headers)).toBe('pro');
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 61_000 });
  onTestFinished(() => vi.useRealTimers());
  expect(await app.plan(headers)).toBeUndefined();
});

test('an unknown kid prompts one fetch, which also withdraws the old key', async () => {
  const [old, next] = [keyPair('old'), keyPair('next')];
  const served = { keys: [old.jwk], count: 0 };
  const { url } = await listen((_req, res) => res.end(JSON.stringify({ ...served, count: ++served.count })));
  const app = await startWith({ jwks: url });
  const [oldToken, nextToken] = [await old.sign(), await next.sign()];
  expect(await app.plan(oldToken)).toBe('pro');
  served.keys = [next.jwk];
  // The very first requests with the new key wait for the fetch. A stopped clock keeps their wait from running out.
  stopClock();
  expect(await Promise.all([app.plan(nextToken), app.plan(nextToken)])).toEqual(['pro', 'pro']);
  expect(await app.plan(oldToken)).toBeUndefined();
  expect(await app.plan(await keyPair('third').sign())).toBeUndefined();
  expect(served.count).toBe(2);
});

test.each([
  [500, '', 'it answered 500'],
  [200, '{"keys":[]}', 'not a JSON Web Key Set'],
  [200, ' '.repeat(2 ** 21), 'larger than'],
])('the keys outlast outage %# and a reload', async (status, body, problem) => {
  const { jwk, sign } = keyPair('a');
  let count = 0;
  const { url } = await listen((_req, res) =>
    count++ ? res.writeHead(status).end(body) : res.end(JSON.stringify({ keys: [jwk] })),
  );
  const load = async () =>
    (await loadSnapshot({ jwt: { jwks: url, refresh: '10ms' } }, 'app')).snapshot.metadata.tokens;
  const logger = memoryLogger();
  const keys = new RemoteKeys(logger);
  onTestFinished(() => keys.close());
  await keys.follow(await load());
  await expect.poll(() => logger.lines[0]?.problem).toContain(problem);
  const reloaded = await load();
  await keys.follow(reloaded);
  expect(await reloaded.verify(await sign())).toEqual({ plan: 'pro' });
});

test('without keys the gate is not ready; fetched keys are saved, and serve a restart while the URL is down', async () => {
  const { jwk, sign } = keyPair('a');
  let isUp = false;
  const { url } = await listen((_req, res) =>
    res.writeHead(isUp ? 200 : 503).end(JSON.stringify({ keys: [jwk] })),
  );
  const state = { dir: folder() };
  const first = await startWith({ jwks: url, refresh: '50ms' }, { state });
  expect([await first.gate.ready(), await first.metric('jwks_stale')]).toEqual([false, 1]);
  isUp = true;
  expect(await first.gate.ready(60_000)).toBe(true);
  await expect.poll(() => readdirSync(state.dir, { recursive: true }).join()).toMatch(/keys-\w+\.json(,|$)/);
  expect(await first.metric('jwks_stale')).toBe(0);
  await first.gate.close();

  isUp = false;
  const second = await startWith({ jwks: url }, { state });
  expect([await second.gate.ready(), await second.metric('jwks_stale')]).toEqual([true, 1]);
  expect(await second.plan(await sign())).toBe('pro');
  await second.gate.close();
  const otherUrl = await startWith({ jwks: `${url}/other` }, { state });
  expect(await otherUrl.gate.ready()).toBe(false);
});

test('a token with an unknown kid waits only briefly for a fetch that hangs', async () => {
  let count = 0;
  const { url } = await listen(
    (_req, res) => count++ || res.end(JSON.stringify({ keys: [keyPair('a').jwk] })),
  );
  const clock = stopClock();
  const app = await startWith({ jwks: url });
  expect(await clock.runUntil(app.plan(await keyPair('b').sign()))).toBeUndefined();
  expect(app.logs).toEqual([]);
});

test('a caller who leaves while its token is verified is counted on its route', async () => {
  let leave;
  const { url } = await listen((_req, res) =>
    leave ? leave() : res.end(JSON.stringify({ keys: [keyPair('a').jwk] })),
  );
  const app = await startWith({ jwks: url }, { routes: [{ match: '/w' }] });
  const headers = await keyPair('b').sign();
  stopClock();
  const { outgoing, response } = open(app.url, '/w', { headers });
  leave = () => outgoing.destroy();
  outgoing.end();
  await expect(response).rejects.toThrow();
  await expect.poll(() => app.metric('requests_total', { route: '/w', status: '499' })).toBe(1);
});
