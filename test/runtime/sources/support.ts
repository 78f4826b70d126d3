import { expect, vi } from 'vitest';
import { startProxy } from '../../support/hosts.js';
import { listen, send } from '../../support/http.js';

/** An upstream that answers with the flags that it was forwarded. */
export async function flagEcho() {
  return (await listen((req, res) => res.end(req.headers['versiongate-flags'] ?? ''))).url;
}

export const eventually = (check) => vi.waitFor(check, { interval: 10 });

export const untilServes = (gateway, flags) =>
  eventually(async () => expect((await gateway.send('/')).text).toBe(flags));

export const readiness = (gateway) => send(gateway.adminUrl, '/readyz');

/** A proxy that forwards the flags `a` and `b` from these sources. */
export async function startWithSources(sources, more) {
  return startProxy({
    upstreams: { api: await flagEcho() },
    routes: [{ match: '/*', forward: ['a', 'b'] }],
    sources,
    ...more,
  });
}
