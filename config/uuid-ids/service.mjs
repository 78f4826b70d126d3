import { createServer } from 'node:http';

const widgets = [
  { id: '0b0e7a52-3c1d-4b6f-9a57-2f8d1c4e6a07', legacy_id: 7, name: 'Bolt' },
  { id: '5d1c9f04-8e2b-4a73-b6c1-7e3a9d0f2b08', legacy_id: 8, name: 'Nut' },
];

/** It sends only the newest shape, and finds a widget by either of its ids. */
function answer({ url }) {
  const [, collection, id] = url.split('?')[0].split('/');
  if (collection !== 'widgets') return undefined;
  if (!id) return { data: widgets };
  return widgets.find((widget) => widget.id === id || String(widget.legacy_id) === id);
}

const server = createServer((request, response) => {
  const body = answer(request);
  response.writeHead(body ? 200 : 404, { 'Content-Type': 'application/json' });
  response.end(JSON.stringify(body ?? { error: 'not found' }));
});
server.listen(process.env.PORT ?? 4001, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
