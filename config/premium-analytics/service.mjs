import { createServer } from 'node:http';

/** It knows nothing of tiers. */
function answer({ url }) {
  return url.startsWith('/analytics/advanced') ? { visits: 1200, forecast: 1350 } : { visits: 1200 };
}

const server = createServer((request, response) => {
  const body = answer(request);
  response.writeHead(body ? 200 : 404, { 'Content-Type': 'application/json' });
  response.end(JSON.stringify(body ?? { error: 'not found' }));
});
server.listen(process.env.PORT ?? 4001, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
