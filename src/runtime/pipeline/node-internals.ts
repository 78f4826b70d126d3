/*
 * Every use of a private or undocumented part of Node's HTTP server and client. Each function says why the public API
 * will not do, and has a test in node-internals.test.ts that fails when Node changes that part.
 */

import { type Agent, type ClientRequest, type IncomingMessage, type Server, ServerResponse } from 'node:http';
import { Server as NetServer, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';

/** The response that is being written on a connection, if any. No public API leads from a socket to its response. */
export function responseOn(socket: Duplex): ServerResponse | undefined {
  return Reflect.get(socket, '_httpMessage') ?? undefined;
}

/** The server that accepted a connection. A listener for the `upgrade` event may be called without it as `this`. */
export function serverOf(socket: Duplex): Server {
  return Reflect.get(socket, 'server');
}

/** Whether Node gave this request to the server's `upgrade` listeners. Its headers alone do not tell. */
export function isProtocolSwitch(request: IncomingMessage): boolean {
  return Boolean(Reflect.get(request, 'upgrade'));
}

/** Sends a whole 1xx head. The public `writeEarlyHints` sends only 103, and refuses some valid links. */
export function writeInterimHead(response: ServerResponse, head: string): void {
  Reflect.get(response, '_writeRaw').call(response, head, 'latin1');
}

/** Closes the connection after this response. Setting a header instead would make `writeHead` drop repeated lines. */
export function closeAfter(response: ServerResponse): void {
  response.shouldKeepAlive = false;
}

/** Whether the connection stays open after this response, which Node decides from the request and the server. */
export function keepsAlive(response: ServerResponse): boolean {
  return response.shouldKeepAlive;
}

/** Calls `listener` when a pipelined response gets its turn on the connection. Only clients document this event. */
export function onSocketAssigned(response: ServerResponse, listener: () => void): void {
  response.once('socket', listener);
}

/**
 * Makes a response for a request from the `upgrade` event, where Node gives none. Sending it closes the connection.
 * If an earlier response is still being written there, the connection is destroyed and the response emits `close`.
 */
export function createResponse(request: IncomingMessage): ServerResponse {
  const socket: Socket = request.socket.on('error', () => socket.destroy());
  const response = new ServerResponse(request);
  closeAfter(response);
  response.on('finish', () => socket.destroySoon());
  socket.on('drain', () => response.emit('drain'));
  try {
    response.assignSocket(socket);
  } catch {
    socket.destroy();
    process.nextTick(() => response.emit('close'));
  }
  return response;
}

/** Has the server parse HTTP on a connection again, starting with `bytes`. Node stops parsing at an `upgrade` event. */
export function resumeParsing(socket: Duplex, bytes: Buffer): void {
  socket.unshift(bytes);
  serverOf(socket).emit('encrypted' in socket ? 'secureConnection' : 'connection', socket);
}

/** From Node 26, the body of a request in the `upgrade` event is parsed into the request, and not left on the socket. */
export const PARSES_UPGRADE_BODIES: boolean = Number.parseInt(process.versions.node, 10) >= 26;

/**
 * Emits a request from the `upgrade` event as an ordinary one, where `PARSES_UPGRADE_BODIES` holds. `stream` is the
 * event's second argument. The connection closes after the response, because Node may already have freed its parser.
 */
export function serveAsRequest(request: IncomingMessage, stream: Duplex): void {
  const { socket } = request;
  // While the body is incomplete, `stream` is a wrapper that repeats the socket's errors.
  stream.on('error', () => {});
  // Body parsers skip a request that has this mark.
  Reflect.set(request, 'upgrade', false);
  // Node does not track this request, so do what it does for others: abort it, discard its body, and answer Expect.
  socket.once('close', () => {
    if (!request.complete) request.destroy(Object.assign(new Error('aborted'), { code: 'ECONNRESET' }));
  });
  const response = createResponse(request).once('finish', () => request.resume());
  const server = serverOf(socket);
  if (request.headers.expect?.toLowerCase() === '100-continue') {
    if (server.emit('checkContinue', request, response)) return;
    response.writeContinue();
  }
  server.emit('request', request, response);
}

/** Stops accepting connections. An HTTP server's own `close` also ends the idle ones, which loses requests in transit. */
export function stopAccepting(server: NetServer): Promise<unknown> {
  return new Promise((resolve) => NetServer.prototype.close.call(server, resolve));
}

/** Removes headers from `rawHeaders` and `headersDistinct`, which deleting from `headers` does not affect. */
export function removeRawHeaders(request: IncomingMessage, isRemoved: (name: string) => boolean): void {
  // Read these first: Node builds them on first use, and expects `rawHeaders` to have its original length.
  const { headersDistinct = {}, headers: _built } = request;
  for (const name of Object.keys(headersDistinct)) if (isRemoved(name)) delete headersDistinct[name];
  request.rawHeaders = request.rawHeaders.filter(
    (_, index, lines) => !isRemoved(lines[index - (index % 2)] as string),
  );
}

/** What takes the place of a request's own stream methods. */
export interface BodyInterceptor {
  /** The parser has a chunk of the body, or null at its end. Return false to pause the socket. */
  onChunk(chunk: Buffer | null): boolean;
  /** The request's reader wants more. */
  onRead(size: number): void;
}

/** The request's own stream methods. */
export interface InterceptedBody {
  /** Gives the request's reader a chunk, or null for the end. Returns false if its buffer is full. */
  deliver(chunk: Buffer | null): boolean;
  /** Resumes the socket. It also marks the body as being read, so Node no longer discards it after the response. */
  readMore(size: number): void;
}

/**
 * Steps between Node's parser and a request's reader, by replacing `push` and `_read`. An app's handlers hold the
 * request object itself, so they cannot be given a transformed stream in its place.
 */
export function interceptBody(
  request: IncomingMessage,
  { onChunk, onRead }: BodyInterceptor,
): InterceptedBody {
  const original = { deliver: request.push.bind(request), readMore: request._read.bind(request) };
  request.push = onChunk;
  request._read = onRead;
  return original;
}

/**
 * Shows `onChunk` a body that nobody has read yet, without reading it. A `data` listener would start the flow, and
 * the body's real reader would miss chunks.
 */
export function watchBody(request: IncomingMessage, onChunk: (chunk: Buffer) => void): void {
  for (const chunk of Reflect.get(request, 'readableBuffer') as Iterable<Buffer>) onChunk(chunk);
  const { deliver, readMore } = interceptBody(request, {
    onChunk(chunk) {
      if (chunk) onChunk(chunk);
      return deliver(chunk);
    },
    onRead: (size) => readMore(size),
  });
}

/** Whether Node is discarding the rest of the body, as it does when a response ends before anyone has read from it. */
export function isBodyDiscarded(request: IncomingMessage): boolean {
  return Reflect.get(request, '_dumped');
}

interface ReadableInternals {
  _dumped: boolean;
  _readableState: Record<'endEmitted' | 'destroyed' | 'closed' | 'closeEmitted', boolean>;
}

/**
 * Marks an answered request as read and closed, if it has no body and no reader. Node would get it there through three
 * events, on several ticks. Node 24's `optimizeEmptyRequests` sets the same marks, but before the request is handled.
 */
export function closeIfEmpty(request: IncomingMessage): void {
  if (!request.complete || request.readableLength > 0 || request.readableFlowing !== null) return;
  const internals = request as IncomingMessage & ReadableInternals;
  const state = internals._readableState;
  internals._dumped = true;
  state.endEmitted = true;
  state.destroyed = true;
  state.closed = true;
  state.closeEmitted = true;
}

/** Changes the target of a client request that someone else has created. Node reads `path` when it writes the head. */
export function setPath(request: ClientRequest, path: string): void {
  request.path = path;
}

/** A keep-alive agent that passes each request to the agent that `choose` returns. Node needs only these two members. */
export function delegatingAgent(choose: () => Agent): object {
  const addRequest = (...request: unknown[]): void => {
    const agent = choose();
    Reflect.apply(Reflect.get(agent, 'addRequest'), agent, request);
  };
  return { keepAlive: true, addRequest };
}

/**
 * Adapts a listener for an HTTP/2 `stream`, `response` or `trailers` event. Node passes the header lines as sent, which
 * keep repeated keys apart, as a last argument that its types leave out.
 */
export function withRawHeaders<Args extends unknown[]>(
  listener: (lines: string[], ...args: Args) => void,
): (...args: Args) => void {
  return (...args) => listener((args.findLast(Array.isArray) as string[] | undefined) ?? [], ...args);
}
