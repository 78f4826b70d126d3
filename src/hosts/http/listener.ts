import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { errorBody } from '../../core/decision/error-body.js';
import { Refusal } from '../../http/refusal.js';
import { assignRequestId } from '../../http/request-id.js';
import { batchPerTurn } from '../../runtime/pipeline/batch-per-turn.js';
import { type AdmittedExchange, Exchange } from '../../runtime/pipeline/exchange.js';
import { closeAfter, onSocketAssigned, responseOn } from '../../runtime/pipeline/node-internals.js';
import { ResponseSink } from '../../runtime/pipeline/response/sink.js';
import type { Services } from '../../runtime/pipeline/services.js';
import { NONE } from '../../runtime/telemetry/metrics.js';
import { forward } from '../../runtime/upstream/forward.js';
import { handleHandshake, offersWebSocket } from '../../runtime/upstream/handshakes.js';
import type { Pools } from '../../runtime/upstream/pools.js';
import { closeStalledConnections } from './client-timeout.js';
import { checkMessage, isForGateway } from './request-checks.js';

const MAX_PIPELINED = 128;

/** The standalone proxy's HTTP/1.1 port. */
export class TrafficListener {
  readonly server: Server;
  /** Set at shutdown. Each response then closes its connection, so that callers move to another replica in time. */
  isDraining = false;
  readonly #pipelined = new WeakMap<Socket, number>();
  readonly #admit: (exchange: Exchange) => void;

  constructor(
    private readonly services: Services,
    pools: Pools,
  ) {
    const { config, credentials } = services.snapshot;
    const { head, headTimeout, keepAlive, idleTimeout } = config.limits;
    const options = {
      maxHeaderSize: head,
      headersTimeout: headTimeout,
      connectionsCheckingInterval: Math.min(1000, headTimeout),
      // No limit on the whole request: a large upload may take any time, as long as it does not stall.
      requestTimeout: 0,
      keepAliveTimeout: keepAlive,
      requireHostHeader: false,
      // Serve other offers, such as h2c, as ordinary requests. Where Node lacks this option, `handleHandshake` does.
      shouldUpgradeCallback: offersWebSocket,
    };
    this.server = credentials
      ? createSecureServer({ ...options, ...credentials, handshakeTimeout: headTimeout })
      : createServer(options);
    // Node would silently drop the headers beyond a count. `maxHeaderSize` bounds them instead.
    this.server.maxHeadersCount = 0;
    closeStalledConnections(this.server, idleTimeout);
    const onAdmitted = (exchange: AdmittedExchange): void => {
      // Loading a config for the proxy makes sure that every route has an upstream.
      if (!exchange.isForwardable()) throw new Error('the route has no upstream');
      forward(exchange, pools, exchange.reply);
    };
    this.#admit = batchPerTurn((exchange) => exchange.admit(exchange.request.url ?? '', onAdmitted));
    this.server
      .on('request', (request, response) => this.#handle(request, response, false))
      .on('checkContinue', (request, response) => this.#handle(request, response, true))
      .on('upgrade', handleHandshake)
      .on('connect', (_request, socket) =>
        this.#refuseConnection(socket, new Refusal('not-implemented', 'The gateway opens no tunnels.')),
      )
      .on('clientError', (error, socket) => this.#refuseConnection(socket, refusalOfClientError(error)));
  }

  #handle(request: IncomingMessage, response: ServerResponse, expectsContinue: boolean): void {
    if (response.socket === null) this.#countPipelined(request.socket, response);
    if (this.isDraining) closeAfter(response);
    const exchange = new Exchange(
      this.services,
      'proxy',
      request,
      response,
      new ResponseSink(response, response, true),
    );
    exchange.expectsContinue = expectsContinue;
    exchange.requestId = assignRequestId(request.headers);
    try {
      checkMessage(request);
    } catch (error) {
      closeAfter(response);
      exchange.fail(error, 'request');
      return;
    }
    if (!isForGateway(request)) this.#admit(exchange);
    else if (request.method === 'OPTIONS') response.writeHead(204).end();
    else exchange.refuse(new Refusal('not-implemented', 'The gateway does not reflect requests.'));
  }

  /** Closes a connection with too many pipelined requests waiting. Node itself parses them without limit. */
  #countPipelined(socket: Socket, response: ServerResponse): void {
    const add = (count: number): unknown =>
      this.#pipelined.set(socket, (this.#pipelined.get(socket) ?? 0) + count);
    add(1);
    onSocketAssigned(response, () => add(-1));
    if ((this.#pipelined.get(socket) as number) > MAX_PIPELINED) socket.destroy();
  }

  /** Answers on a connection that has no response object, and closes it. */
  #refuseConnection(socket: Duplex, refusal: Refusal | undefined): void {
    const inProgress = responseOn(socket);
    socket.on('error', () => {});
    if (!refusal || !socket.writable || inProgress?.headersSent) {
      socket.destroy();
      return;
    }
    const { status, title } = refusal;
    const requestId = assignRequestId({});
    const { contentType, text } = errorBody(refusal, this.services.snapshot.config.errors, requestId);
    const head = [
      `HTTP/1.1 ${status} ${title}`,
      `Content-Type: ${contentType}`,
      `Content-Length: ${Buffer.byteLength(text)}`,
      `X-Request-Id: ${requestId}`,
      'Connection: close',
    ];
    socket.end(`${head.join('\r\n')}\r\n\r\n${text}`, () => socket.destroy());
    if (!inProgress) this.services.metrics.requests.of(NONE, NONE, NONE, status).count++;
  }
}

function refusalOfClientError({ code = '' }: NodeJS.ErrnoException): Refusal | undefined {
  if (code === 'HPE_HEADER_OVERFLOW')
    return new Refusal('head-too-large', "The request's line and headers are too large.");
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT')
    return new Refusal('request-timeout', "The request's headers did not arrive in time.");
  return code.startsWith('HPE_')
    ? new Refusal('invalid-request', 'The request is not valid HTTP/1.1.')
    : undefined;
}
