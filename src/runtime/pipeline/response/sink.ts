import { type ServerResponse, STATUS_CODES } from 'node:http';
import { HeaderList, type ResponseHeaders } from '../../../http/headers.js';
import { batchPerTurn } from '../batch-per-turn.js';
import { closeIfEmpty } from '../node-internals.js';

/** Where a response is written. */
export interface Sink {
  head(status: number, statusText: string | undefined, headers: ResponseHeaders): void;
  /** Sends the head now, without waiting for the body. */
  flush(): void;
  /** Returns false if the writer should wait for the response's `drain` event. */
  write(chunk: Buffer): boolean;
  end(chunk?: Buffer): void;
}

type Methods = Pick<ServerResponse, 'writeHead' | 'write' | 'end'>;

/** Headers to which both earlier middleware and the upstream add values, so they are appended and not replaced. */
const APPENDED_HEADERS = new Set(['set-cookie', 'vary', 'link']);

/** The largest body that is written together with its head. Beyond this size, the copy costs more than it saves. */
const MAX_JOINED_BYTES = 8192;

const endAfterTurn = batchPerTurn(([response, body]: [ServerResponse, string]) => {
  // Node joins a string to the head and makes one write. `end(buffer)` would make a slower writev of three buffers.
  response.cork();
  response.write(body, 'latin1');
  response.uncork();
  response.end();
  closeIfEmpty(response.req);
});

export class ResponseSink implements Sink {
  hasBegun = false;

  /**
   * `methods` are the response's original ones, where the middleware has replaced them. `isStandalone` says that no app
   * shares the response, which allows the faster ways of writing it.
   */
  constructor(
    private readonly response: ServerResponse,
    private readonly methods: Methods = response,
    private readonly isStandalone = false,
  ) {}

  head(status: number, statusText: string | undefined, headers: ResponseHeaders): void {
    const { response } = this;
    const writeHead = this.methods.writeHead as (status: number, text: string, lines?: string[]) => void;
    const text = statusText ?? STATUS_CODES[status] ?? '';
    if (headers.get('content-disposition') !== undefined) putLengthLast(headers);
    // A flat list is safe only outside an app: middleware that wraps `writeHead` misreads it, and Node drops its
    // repeated headers once any header has been set.
    if (headers instanceof HeaderList && this.isStandalone) {
      writeHead.call(response, status, text, headers.lines);
    } else {
      if (headers instanceof HeaderList) setLines(response, headers.lines);
      writeHead.call(response, status, text);
    }
    this.hasBegun = true;
  }

  flush(): void {
    this.response.flushHeaders();
  }

  write(chunk: Buffer): boolean {
    return (this.methods.write as (chunk: Buffer) => boolean).call(this.response, chunk);
  }

  end(chunk?: Buffer): void {
    if (this.isStandalone && chunk && chunk.length <= MAX_JOINED_BYTES)
      endAfterTurn([this.response, chunk.toString('latin1')]);
    else (this.methods.end as (chunk?: Buffer) => void).call(this.response, chunk);
  }
}

/** Node garbles the non-ASCII bytes of a Content-Disposition that comes after a Content-Length. */
function putLengthLast(headers: ResponseHeaders): void {
  const length = headers.get('content-length');
  if (length === undefined) return;
  headers.delete('content-length');
  headers.append('Content-Length', length);
}

/** Sets a flat list of names and values on a response. Repeats within the list are kept. */
export function setLines(response: ServerResponse, lines: readonly string[]): void {
  const seen = new Set(APPENDED_HEADERS);
  for (let index = 0; index < lines.length; index += 2) {
    const name = lines[index] as string;
    const value = lines[index + 1] as string;
    if (seen.has(name.toLowerCase())) response.appendHeader(name, value);
    else response.setHeader(name, value);
    seen.add(name.toLowerCase());
  }
}
