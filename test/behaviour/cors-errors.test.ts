import { describe, expect, test } from 'vitest';
import { HOSTS, startApp } from '../support/hosts.js';
import { closedUrl } from '../support/http.js';

const PAGE = 'https://app.example.com';
const headers = { origin: PAGE };
const outcomeOf = ({ json, headers }) => [json.code, headers['access-control-allow-origin']];

describe.each(HOSTS)('$name', ({ name, start }) => {
  test("a page of an allowed origin can read the gateway's errors", async () => {
    const gateway = await start({
      cors: [PAGE],
      limits: { body: '1kb' },
      upstreams: { api: await closedUrl() },
      versions: { supported: ['1'], from: [{ body: 'version' }] },
      routes: [{ match: '/w', upstream: 'api' }],
    });
    const tooLarge = await gateway.send('/w', { json: { text: 'x'.repeat(2000) }, headers });
    expect(outcomeOf(tooLarge)).toEqual(['body-too-large', PAGE]);
    expect(outcomeOf(await gateway.send('/w/../x', { headers }))).toEqual(['invalid-path', PAGE]);
    if (name !== 'standalone proxy') return;
    expect(outcomeOf(await gateway.send('/w', { headers }))).toEqual(['upstream-unavailable', PAGE]);
    const unrouted = await gateway.send('/other', { headers });
    expect([...outcomeOf(unrouted), unrouted.headers.vary]).toEqual(['no-route', PAGE, 'Origin']);
    const stranger = { headers: { origin: 'https://other.example' } };
    expect(outcomeOf(await gateway.send('/other', stranger))).toEqual(['no-route', undefined]);
  });
});

test("an app's own answer to a request without a route is not opened to other origins", async () => {
  const app = await startApp({ cors: [PAGE], routes: [{ match: '/w' }] }, (app, gate) =>
    app.use(gate.middleware(), (_req, res) => res.json({ code: 'own' })),
  );
  expect(outcomeOf(await app.send('/other', { headers }))).toEqual(['own', undefined]);
});
