import type { OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { HeaderList, type ResponseHeaders } from '../../http/headers.js';
import type { Reply } from '../../runtime/pipeline/response/reply.js';
import { ResponseSink, setLines } from '../../runtime/pipeline/response/sink.js';

type Callback = (error?: Error | null) => void;
type Chunk = string | Uint8Array;

/** The headers set on a response so far. */
class LiveHeaders implements ResponseHeaders {
  constructor(private readonly response: ServerResponse) {}

  get(lowerName: string): string | undefined {
    const value = this.response.getHeader(lowerName);
    return Array.isArray(value) ? value.join(', ') : value?.toString();
  }

  set(name: string, value: string): void {
    this.response.setHeader(name, value);
  }

  append(name: string, value: string): void {
    this.response.appendHeader(name, value);
  }

  delete(lowerName: string): void {
    // Removing a framing header tells Node never to add it, even if it was not there.
    if (this.response.hasHeader(lowerName)) this.response.removeHeader(lowerName);
  }
}

/** Diverts what handlers write on a response into a Reply. */
export class Interception {
  /** Writes through the response's original methods, bypassing this interception. */
  readonly sink: ResponseSink;
  readonly #original: Pick<ServerResponse, 'writeHead' | 'write' | 'end'>;

  constructor(private readonly response: ServerResponse) {
    const { writeHead, write, end } = response;
    this.#original = { writeHead, write, end };
    this.sink = new ResponseSink(response, this.#original);
  }

  /**
   * Sends the response's head to `reply`. Replacing `writeHead` is enough, because Node calls it for every response.
   */
  divertHead(reply: Reply): void {
    const { response } = this;
    response.writeHead = ((status: number, textOrHeaders?: unknown, headers?: unknown) => {
      if (reply.state === 'passing') return this.#original.writeHead.call(response, status);
      if (reply.state !== 'waiting') return response;
      const hasText = typeof textOrHeaders === 'string';
      setHeaders(response, hasText ? headers : (headers ?? textOrHeaders));
      response.statusCode = status;
      reply.head(
        status,
        hasText ? textOrHeaders : response.statusMessage || undefined,
        new LiveHeaders(response),
      );
      if (!this.sink.hasBegun) this.#reportHeadersSent(reply);
      return response;
    }) as ServerResponse['writeHead'];
  }

  /** Sends the response's body to `reply`. This copies each chunk, so call it only if the response may be reshaped, or is watched. */
  divertBody(reply: Reply): void {
    const { response } = this;
    response.write = ((...args: unknown[]) => {
      if (reply.state === 'waiting') response.writeHead(response.statusCode);
      if (reply.state === 'passing') {
        if (reply.isWatched) reply.show(writeArguments(args).bytes);
        return Reflect.apply(this.#original.write, response, args);
      }
      const { bytes, callback } = writeArguments(args);
      const hasRoom = !bytes || reply.write(bytes);
      if (callback) process.nextTick(callback);
      return hasRoom;
    }) as ServerResponse['write'];

    response.end = ((...args: unknown[]) => {
      const { bytes, callback } = writeArguments(args);
      if (reply.state === 'waiting') {
        declareLength(response, bytes?.length ?? 0);
        response.writeHead(response.statusCode);
      }
      if (reply.state === 'passing') {
        reply.show(bytes);
        return Reflect.apply(this.#original.end, response, args);
      }
      if (callback) response.once('finish', callback);
      reply.end(bytes);
      return response;
    }) as ServerResponse['end'];
  }

  /** Lets `reply` take the events out of the response's trailers. */
  divertTrailers(reply: Reply): void {
    const { response } = this;
    const { addTrailers } = response;
    response.addTrailers = (trailers) => {
      const fields = new HeaderList();
      for (const [name, values] of Array.isArray(trailers) ? trailers : Object.entries(trailers))
        for (const value of [values].flat()) fields.append(name, String(value));
      reply.takeEvents(fields);
      addTrailers.call(response, fields.pairs);
    };
  }

  /**
   * Makes `headersSent` true while the head is held back. Otherwise an error handler would start a second response
   * inside the held one.
   */
  #reportHeadersSent(reply: Reply): void {
    Object.defineProperty(this.response, 'headersSent', {
      configurable: true,
      get: () => reply.state !== 'waiting',
    });
  }
}

/** Sets the headers that were passed to `writeHead`: an object, a flat list or a list of pairs. */
function setHeaders(response: ServerResponse, headers: unknown): void {
  if (Array.isArray(headers)) {
    setLines(response, Array.isArray(headers[0]) ? headers.flat() : headers);
  } else if (headers) {
    for (const [name, value] of Object.entries(headers as OutgoingHttpHeaders))
      response.setHeader(name, value as string);
  }
}

/**
 * Sets Content-Length for a body that is given whole to `end`. Node would, but not after `writeHead` has been called.
 */
function declareLength(response: ServerResponse, length: number): void {
  const isFramed = ['content-length', 'transfer-encoding', 'trailer'].some((name) =>
    response.hasHeader(name),
  );
  const hasBody =
    response.statusCode !== 204 && response.statusCode !== 304 && response.req.method !== 'HEAD';
  if (hasBody && !isFramed) response.setHeader('Content-Length', length);
}

function writeArguments(args: unknown[]): { bytes: Buffer | undefined; callback: Callback | undefined } {
  const callback = args.find((each) => typeof each === 'function') as Callback | undefined;
  const [chunk, encoding] = args.filter((each) => each !== callback) as [Chunk?, BufferEncoding?];
  // Copy the chunk, because a writer may reuse its buffer once the callback has run.
  const bytes =
    typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk ? Buffer.from(chunk) : undefined;
  return { bytes, callback };
}
