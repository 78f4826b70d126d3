// A widget service at 3.0.0 for the soak test. It refuses a request in any other shape.
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import { widget, widgetList } from './widgets.mjs';

const LIST = gzipSync(widgetList(20_000));

async function answer(request, response) {
  response.setHeader('content-type', 'application/json');
  if (request.method === 'POST') {
    const body = await json(request);
    const isNewest =
      body.display_name !== undefined && body.price?.amount !== undefined && body.status === 'active';
    response.writeHead(isNewest ? 201 : 422).end(widget(1));
  } else if (request.url === '/api/events') {
    response.setHeader('content-type', 'text/event-stream').write('data: first\n\n');
    setTimeout(() => response.end('data: last\n\n'), 20);
  } else if (request.url === '/api/widgets') {
    response.setHeader('content-encoding', 'gzip').end(LIST);
  } else {
    response.end(widget(1));
  }
}

const server = createServer((request, response) => answer(request, response).catch(() => response.destroy()));
server.listen(Number(process.argv[2]), '127.0.0.1', () =>
  console.log(JSON.stringify({ url: `http://127.0.0.1:${server.address().port}` })),
);
