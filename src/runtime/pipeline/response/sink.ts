import { type ServerResponse, STATUS_CODES } from 'node:http';
import { HeaderList, type ResponseHeaders } from '../../../http/headers.js';
import { batchPerTurn } from '../batch-per-turn.js';

/** Where a response is written. */
export interface Sink {
  head(status: number, statusText: string | undefined, headers: ResponseHeaders): void;
  /** Sends the head now, without waiting for the body. */
  flush(): void;
  /** False asks the writer to wait for the response's `drain`. */
  write(chunk: Buffer): boolean;
  end(chunk?: Buffer): void;
}

type Methods = Pick<ServerResponse, 'writeHead' | 'write' | 'end'>;

/** Lists that earlier middleware and the upstream both contribute to. */
const SHARED = new Set(['set-cookie', 'vary', 'link']);

/** Beyond this, copying a body costs more than it saves. */
const LARGEST_JOINED = 8192;

const endAfterTurn = batchPerTurn(([response, body]: [ServerResponse, string]) => {
  // Node joins text to the head and writes once. `end(body)` would gather three buffers for a writev.
  response.cork();
  response.write(body, 'latin1');
  response.uncork();
  response.end();
});

export class ResponseSink implements Sink {
  hasBegun = false;

  /** `methods` lets the middleware write past its own interception. `isOurs` says that no app has the response. */
  constructor(
    private readonly response: ServerResponse,
    private readonly methods: Methods = response,
    private readonly isOurs = false,
  ) {}

  head(status: number, statusText: string | undefined, headers: ResponseHeaders): void {
    const { response } = this;
    const writeHead = this.methods.writeHead as (status: number, text: string, lines?: string[]) => void;
    const text = statusText ?? STATUS_CODES[status] ?? '';
    if (headers.get('content-disposition') !== undefined) putLengthLast(headers);
    // Wrappers of writeHead misread a flat list, and Node lets it overwrite repeats once any header is set.
    if (headers instanceof HeaderList && this.isOurs) {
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
    if (this.isOurs && chunk && chunk.length <= LARGEST_JOINED)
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
  const seen = new Set(SHARED);
  for (let index = 0; index < lines.length; index += 2) {
    const name = lines[index] as string;
    const value = lines[index + 1] as string;
    if (seen.has(name.toLowerCase())) response.appendHeader(name, value);
    else response.setHeader(name, value);
    seen.add(name.toLowerCase());
  }
}
