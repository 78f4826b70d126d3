import { Octokit } from '@octokit/rest';
import { expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';

const CONFIG = {
  versions: { from: [{ path: '/api/:version' }], supported: ['v3', 'v4'] },
  changes: [
    {
      since: 'v4',
      description: 'Issues are now tickets, page is now cursor, and title is now summary.',
      ops: [
        { moved: { from: 'GET /repos/{owner}/{repo}/issues', to: 'GET /repos/{owner}/{repo}/tickets' } },
        { query: { rename: { from: 'page', to: 'cursor' } } },
        { rename: { from: '*.title', to: '*.summary' } },
      ],
    },
  ],
};

/** Serves three pages of tickets, and links them by the host at which it was called, as GitHub does. */
function tickets(req, res) {
  const url = new URL(req.url, `http://${req.headers.host}`);
  if (url.pathname !== '/api/v4/repos/acme/site/tickets') return void res.writeHead(404).end();
  const page = Number(url.searchParams.get('cursor') ?? 1);
  const link = (to, rel) => `<${url.origin}${url.pathname}?per_page=1&cursor=${to}>; rel="${rel}"`;
  res.setHeader('link', [link(1, 'first'), ...(page < 3 ? [link(page + 1, 'next')] : [])]);
  res.setHeader('content-type', 'application/json').end(JSON.stringify([{ summary: `Page ${page}` }]));
}

test.each(HOSTS)('Octokit pages by Link, and stays in its version: $name', async ({ start }) => {
  const gateway = await start(CONFIG, tickets);
  const octokit = new Octokit({ baseUrl: `${gateway.url}/api/v3` });
  const issues = await octokit.paginate(octokit.issues.listForRepo, {
    owner: 'acme',
    repo: 'site',
    per_page: 1,
  });
  expect(issues).toEqual([1, 2, 3].map((page) => ({ title: `Page ${page}` })));
  expect(await gateway.metric('requests_total', { version: 'v3' })).toBe(3);
});
