import { createServer } from 'node:http';

const viewer = process.env.SCHEMA === 'next' ? { displayName: 'Sample' } : { name: 'Sample' };

/** Stands in for a GraphQL server: every query gets the viewer, in the schema that SCHEMA names. */
function answer() {
  return { data: { viewer } };
}

const server = createServer((request, response) => {
  const body = answer(request);
  response.writeHead(body ? 200 : 404, { 'Content-Type': 'application/json' });
  response.end(JSON.stringify(body ?? { error: 'not found' }));
});
server.listen(process.env.PORT ?? 4001, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
