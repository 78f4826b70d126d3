import { createServer } from 'node:http';

/** It never compares app versions: the gateway has done that. */
function answer({ url, headers }) {
  if (url.startsWith('/sync')) return { changes: [] };
  // A true flag is its bare name, and a false one is name=?0 (RFC 8941).
  const flags = headers['versiongate-flags']?.split(', ') ?? [];
  return { offlineSync: flags.includes('offline-sync') };
}

const server = createServer((request, response) => {
  const body = answer(request);
  response.writeHead(body ? 200 : 404, { 'Content-Type': 'application/json' });
  response.end(JSON.stringify(body ?? { error: 'not found' }));
});
server.listen(process.env.PORT ?? 4001, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
