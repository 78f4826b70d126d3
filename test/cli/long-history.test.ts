import { expect, test } from 'vitest';
import { startServe } from '../support/cli.js';
import { configFile } from '../support/files.js';
import { answering, listen } from '../support/http.js';

const range = (count) => Array.from({ length: count }, (_, index) => index);

test('callers who go through the endpoints and versions of a long history do not fill the heap', async () => {
  const [endpoints, versions] = [range(8), range(201)];
  const upstream = await listen(answering({ kind: 'odd', n200: 1 }));
  const config = {
    listen: '127.0.0.1:0',
    admin: { listen: '127.0.0.1:0' },
    upstreams: { api: upstream.url },
    versions: { from: [{ header: 'V' }], supported: versions.map((version) => `${version + 1}`) },
    resources: {
      even: { where: { kind: 'even' } },
      odd: { where: { kind: 'odd' } },
      // Each endpoint has it in another place, so none can share its plans.
      part: { at: endpoints.map((each) => ({ route: `/${each}`, response: `part${each}` })) },
    },
    changes: versions.slice(1).flatMap((version) =>
      ['even', 'odd', 'part'].map((resource) => ({
        since: `${version + 1}`,
        description: 'A change.',
        resource,
        ops: [{ rename: { from: `n${version - 1}`, to: `n${version}` } }],
      })),
    ),
  };
  const gateway = await startServe(configFile(JSON.stringify(config)), {
    nodeFlags: ['--max-old-space-size=96'],
  });
  // The first version comes again at the end, when its plans have been dropped.
  for (const version of [...range(12), 0]) {
    for (const endpoint of endpoints) {
      const { text } = await gateway.send(`/${endpoint}`, { headers: { v: `${version + 1}` } });
      expect(text).toBe(`{"kind":"odd","n${version}":1}`);
    }
  }
});
