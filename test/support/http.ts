import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

/** Listens on a free loopback port until the test ends. */
export async function listen(handlerOrServer) {
  const server = typeof handlerOrServer === 'function' ? createServer(handlerOrServer) : handlerOrServer;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    server.closeAllConnections?.();
  });
  return { server, url: `http://127.0.0.1:${server.address().port}` };
}

/** A server below HTTP. `onSocket` gets each connection. */
export function rawServer(onSocket) {
  return listen(
    createTcpServer((socket) => {
      socket.on('error', () => {}).resume();
      onSocket(socket);
    }),
  );
}

/** A URL that refuses connections. Its port is that of a client's end, so no other test's server can be given it. */
export async function closedUrl() {
  const { server } = await rawServer(() => {});
  const socket = connect({ host: '127.0.0.1', port: server.address().port, localAddress: '127.0.0.1' });
  await once(
    socket.on('error', () => {}),
    'connect',
  );
  onTestFinished(() => void socket.destroy());
  return `http://127.0.0.1:${socket.localPort}`;
}

/** A loopback port for a program that cannot be told to pick one itself. */
export async function freePort() {
  const { server } = await listen(() => {});
  const { port } = server.address();
  await once(server.close(), 'close');
  return String(port);
}

/** Starts a request, with the path exactly as given. The caller ends it. */
export function open(url, path, { method = 'GET', headers = {}, agent = false } = {}) {
  const outgoing = request(url, { path, method, headers, agent });
  const response = new Promise((resolve, reject) => outgoing.on('response', resolve).on('error', reject));
  return { outgoing, response };
}

/** Sends a request and reads the whole reply, without decoding it. `json` is sent as JSON, by POST. */
export async function send(url, path, { json, body = JSON.stringify(json), headers, ...options } = {}) {
  const { outgoing, response } = open(url, path, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { ...(body !== undefined && { 'content-type': 'application/json' }), ...headers },
    ...options,
  });
  if (body !== undefined && !outgoing.hasHeader('transfer-encoding')) {
    outgoing.setHeader('content-length', Buffer.byteLength(body));
  }
  outgoing.end(body);
  return readReply(await response);
}

export async function readReply(incoming) {
  const bytes = await buffer(incoming);
  const { statusCode: status, statusMessage, headers, rawHeaders, trailers } = incoming;
  const text = bytes.toString();
  return { status, statusMessage, headers, rawHeaders, trailers, bytes, text, json: tryJson(text) };
}

/** Writes raw bytes, and gives all that comes back until the server closes. */
export async function sendRaw(url, bytes) {
  const { hostname, port } = new URL(url);
  const socket = connect(Number(port), hostname);
  socket.write(bytes);
  return (await buffer(socket)).toString('latin1');
}

/** A handler that records each request, body included, and then lets `respond` answer it. */
export function recording(respond) {
  const seen = [];
  const handler = async (req, res) => {
    const bytes = await buffer(req).catch(() => undefined);
    if (!bytes) return;
    const text = bytes.toString();
    seen.push({ method: req.method, url: req.url, headers: req.headers, bytes, text, json: tryJson(text) });
    respond(req, res, seen.at(-1));
  };
  return Object.assign(handler, { seen });
}

/** A handler that answers with `body` as JSON. Text and bytes are sent as they are. */
export function answering(body, headers = {}, status = 200) {
  const bytes = typeof body === 'string' || Buffer.isBuffer(body) ? body : JSON.stringify(body);
  return recording((_req, res) => {
    res.writeHead(status, {
      'content-type': 'application/json',
      'content-length': Buffer.byteLength(bytes),
      ...headers,
    });
    res.end(bytes);
  });
}

function tryJson(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Writes `text` over and over, as fast as `stream` takes it, until it closes. Counts in `bytes`. */
export function endless(stream, text) {
  const chunk = Buffer.from(text.repeat(Math.ceil(65_536 / text.length)));
  const sent = { bytes: 0 };
  const pump = () => {
    if (stream.destroyed) return;
    sent.bytes += chunk.length;
    if (stream.write(chunk)) setImmediate(pump);
    else stream.once('drain', pump);
  };
  stream.on('error', () => {});
  pump();
  return sent;
}

/** Waits until `read()` has stopped changing, and gives its value. */
export async function settled(read) {
  for (let earlier; ; ) {
    if (earlier === read()) return earlier;
    earlier = read();
    await new Promise((resolve) => setTimeout(resolve, 250));
  }
}
