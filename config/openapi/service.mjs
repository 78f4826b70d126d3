import { createServer } from 'node:http';

const orders = [
  { id: 7, customer: { id: 'acme' }, status: 'shipped' },
  { id: 8, customer: { id: 'globex' }, status: 'open' },
];

/** It speaks only v2.yaml. */
function answer({ url }) {
  const [, collection, id] = url.split('?')[0].split('/');
  if (collection !== 'orders') return undefined;
  return id ? orders.find((order) => String(order.id) === id) : orders;
}

const server = createServer((request, response) => {
  const body = answer(request);
  response.writeHead(body ? 200 : 404, { 'Content-Type': 'application/json' });
  response.end(JSON.stringify(body ?? { error: 'not found' }));
});
server.listen(process.env.PORT ?? 3000, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
