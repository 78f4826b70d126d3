import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { at } from '../support/widgets.js';

const DATE = 'Tue, 01 Dec 2020 00:00:00 GMT';
const rename = (from, to) => [{ rename: { from, to } }];
const CONFIG = {
  metadata: { beta: { from: [{ header: 'X-Beta' }] } },
  versions: { supported: ['1', '2'], default: '2' },
  flags: { titles: { rules: [{ when: { beta: 'yes' }, serve: true }], default: false } },
  changes: [
    { flag: 'titles', description: 'name is title.', route: '/flagged', ops: rename('name', 'title') },
    { since: '2', description: 'name is title.', route: '/versioned', ops: rename('name', 'title') },
  ],
};

/** A service whose only validator is Last-Modified. */
function service(req, res) {
  const headers = { 'last-modified': DATE, 'content-type': 'application/json' };
  if (req.headers['if-modified-since'] === DATE) res.writeHead(304, headers).end();
  else if (req.headers.range) res.writeHead(206, headers).end('{');
  else res.writeHead(200, headers).end('{"title":"a"}');
}

describe.each(HOSTS)('$name', ({ start }) => {
  test('a date confirms a cached copy only where the shape cannot have changed', async () => {
    const gateway = await start(CONFIG, service);
    const since = { 'if-modified-since': DATE };
    const answer = async (path, options) => {
      const { status, text } = await gateway.send(path, options);
      return `${status} ${text}`;
    };
    expect(await answer('/flagged', at('2', since))).toBe('200 {"name":"a"}');
    expect(await answer('/flagged', at('2', { ...since, 'x-beta': 'yes' }))).toBe('200 {"title":"a"}');
    const resuming = { 'x-beta': 'yes', range: 'bytes=0-0', 'if-range': DATE };
    expect(await answer('/flagged', at('2', resuming))).toBe('200 {"title":"a"}');
    expect(await answer('/versioned', { headers: since })).toBe('200 {"title":"a"}');
    expect(await answer('/versioned', at('1', since))).toBe('304 ');
    expect(await answer('/other', { headers: since })).toBe('304 ');
  });
});
