import { randomUUID } from 'node:crypto';
import { createServer } from 'node:http';

const products = [
  { id: 7, name: 'Bolt', cents: 250 },
  { id: 8, name: 'Nut', cents: 99 },
];

/** The old service has `name`, and prices in dollars. Its successor has `title`, and prices in cents. */
const shape =
  process.env.SERVICE === 'next'
    ? ({ id, name, cents }) => ({ id, price: cents, title: name })
    : ({ id, name, cents }) => ({ id, name, price: cents / 100 });

const server = createServer((request, response) => {
  const isFound = request.url.split('?')[0] === '/products';
  response.writeHead(isFound ? 200 : 404, { 'Content-Type': 'application/json' });
  response.end(
    JSON.stringify(isFound ? { data: products.map(shape), trace: randomUUID() } : { error: 'not found' }),
  );
});
server.listen(process.env.PORT ?? 4001, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
