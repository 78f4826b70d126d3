import { Agent } from 'node:http';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { startProxy } from '../support/hosts.js';
import { listen, send } from '../support/http.js';

/*
 * A service at v3 has two collections, and gives a link to any item of either. The gateway in front of it is drawn at
 * random, and so is the way in which the service writes its links.
 */

const VERSIONS = ['v1', 'v2', 'v3'];
/** The address of an item in each version, and the name of the paging parameter. */
const API = {
  orders: [
    ['/orders/ID.json', 'page'],
    ['/purchases/ID', 'page'],
    ['/sales/purchases/ID', 'cursor'],
  ],
  users: [
    ['/users/ID', 'p'],
    ['/users/ID', 'page'],
    ['/users/ID', 'page'],
  ],
};
const CHANGES = [
  { since: 'v2', ops: [{ moved: { from: '/orders/:id.json', to: '/purchases/:id' } }] },
  { since: 'v2', route: '/users/*', ops: [{ query: { rename: { from: 'p', to: 'page' } } }] },
  {
    since: 'v3',
    ops: [
      { moved: { from: '/purchases/*', to: '/sales/purchases/*' } },
      { query: { rename: { from: 'page', to: 'cursor' } } },
    ],
  },
];
const SOURCES = {
  path: { path: '/api/:version' },
  stripped: { path: '/api/:version', strip: true },
  query: { query: 'api-version' },
  header: { header: 'X-API-Version' },
};

const gateways = fc.record({
  source: fc.constantFrom(...Object.keys(SOURCES)),
  basePath: fc.constantFrom('', '/base', '/a/b'),
  /** What the route takes off a path, and what it puts there. */
  mount: fc.constantFrom('', '/shop', '/t/:tenant'),
  inner: fc.constantFrom('', '/internal'),
  preserveHost: fc.boolean(),
});
const text = fc.string({ unit: fc.constantFrom(...'aZ7 ~+&=?#%é'), minLength: 1, maxLength: 5 });
const items = fc.record({ kind: fc.constantFrom('orders', 'users'), id: text, page: text });
const walks = fc.record({
  version: fc.constantFrom(0, 1, 2),
  start: items,
  steps: fc.array(
    fc.record({
      to: items,
      style: fc.constantFrom('path', 'absolute', 'forwarded', 'relative'),
      place: fc.constantFrom('location', 'link', 'body'),
    }),
    { minLength: 3, maxLength: 6 },
  ),
});

function addressOf({ kind, id, page }, version, source) {
  const [path, parameter] = API[kind][version];
  const query = new URLSearchParams({
    [parameter]: page,
    ...(source === 'query' && { 'api-version': VERSIONS[version] }),
  });
  return `${path.replace('ID', encodeURIComponent(id))}?${query}`;
}

/** The path and query at which the service has an item. */
const servedAt = (item, { source, basePath, inner }) =>
  `${basePath}${source === 'path' ? '/api/v3' : ''}${inner}${addressOf(item, 2, source)}`;

function configOf({ source, basePath, mount, inner, preserveHost }, url) {
  const changes = JSON.parse(JSON.stringify(CHANGES).replaceAll('"/', `"${mount}/`));
  return {
    upstreams: { api: { url: url + basePath, preserveHost } },
    versions: { from: [SOURCES[source]], supported: VERSIONS, default: 'v2' },
    routes: [{ match: `${mount}/*`, ...(mount + inner !== '' && { rewrite: `${inner}/*` }) }],
    links: ['links.*'],
    changes: changes.map((change) => ({ description: 'A change.', ...change })),
    log: { level: 'silent' },
  };
}

/** Answers with what it was asked, and with the link that `X-Link` describes. */
function service({ url, headers }, res) {
  const { path, basePath, style } = JSON.parse(headers['x-link']);
  const prefix = headers['x-forwarded-prefix'];
  const link = {
    path,
    absolute: `http://${headers.host}${path}`,
    forwarded: `http://${headers['x-forwarded-host']}${prefix ? prefix + path.slice(basePath.length) : path}`,
    relative: `${'../'.repeat(url.split('?')[0].split('/').length - 2) || './'}${path.slice(1)}`,
  }[style];
  const foreign = `https://other.example.com${path}`;
  res.writeHead(302, { 'content-type': 'application/json', location: link, link: `<${link}>, <${foreign}>` });
  res.end(JSON.stringify({ url, version: headers['versiongate-version'], links: [link, foreign] }));
}

test('a caller who follows any link stays in its version, and reaches what the service meant', async () => {
  const { url } = await listen(service);
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  const property = fc.asyncProperty(
    gateways,
    fc.array(walks, { minLength: 3, maxLength: 3 }),
    async (drawn, all) => {
      const gateway = await startProxy(configOf(drawn, url));
      const { source, basePath, mount } = drawn;
      for (const { version, start, steps } of all) {
        const prefix = SOURCES[source].path ? `/api/${VERSIONS[version]}` : '';
        const knownAt = (item) =>
          gateway.url + prefix + mount.replace(':tenant', 'Acme') + addressOf(item, version, source);
        let item = start;
        let at = knownAt(start);
        for (const { to, style, place } of steps) {
          const path = servedAt(to, drawn);
          const headers = {
            'x-link': JSON.stringify({ path, basePath, style }),
            'x-api-version': VERSIONS[version],
          };
          const { json, headers: got } = await send(gateway.url, at.slice(gateway.url.length), {
            headers,
            agent,
          });
          expect(json).toMatchObject({ url: servedAt(item, drawn), version: VERSIONS[version] });
          const [link, foreign] = [...got.link.matchAll(/<(.*?)>/g)].map(([, target]) => target);
          expect([foreign, json.links[1]]).toEqual(Array(2).fill(`https://other.example.com${path}`));
          at = new URL({ location: got.location, link, body: json.links[0] }[place], at).href;
          item = to;
          expect(at).toBe(knownAt(to));
        }
      }
      // The gateway would wait a moment for idle connections.
      agent.destroy();
      await gateway.serving.close();
    },
  );
  await fc.assert(property, { seed: 13, numRuns: 60, endOnFailure: true });
});
