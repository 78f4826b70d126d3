import { HeaderList, type ResponseHeaders } from '../../http/headers.js';
import { HeldBody, type Lease } from '../pipeline/body/held-body.js';
import type { Sink } from '../pipeline/response/sink.js';
import { isStream } from './answer.js';
import { reasonOf } from './skip.js';
import type { SkipReason } from './types.js';

/** The statuses that answer a precondition or a range. Those name the serving upstream's own bytes. */
const CONDITIONAL = new Set([206, 304, 412, 416]);

/** Passes the serving upstream's response on untouched, and keeps it so that it can be played again. */
export class Recording implements Sink {
  isComplete = false;
  #status = 0;
  readonly #headers = new HeaderList();
  /** Undefined once the recording has stopped. */
  #body: HeldBody | undefined;

  constructor(
    private readonly sink: Sink,
    lease: Lease,
    private readonly onStop: (reason: SkipReason) => void,
  ) {
    this.#body = new HeldBody(lease);
  }

  head(status: number, statusText: string | undefined, headers: ResponseHeaders): void {
    this.#status = status;
    // Copy the headers first, because the reply edits them.
    const lines = headers instanceof HeaderList ? headers.lines : [];
    for (let at = 0; at < lines.length; at += 2)
      this.#headers.append(lines[at] as string, lines[at + 1] as string);
    if (isStream(headers.get('content-type'))) this.#stop('stream');
    else if (CONDITIONAL.has(status)) this.#stop('conditional');
    this.sink.head(status, statusText, headers);
  }

  flush(): void {
    this.sink.flush();
  }

  write(chunk: Buffer): boolean {
    this.#keep(chunk);
    return this.sink.write(chunk);
  }

  end(chunk?: Buffer): void {
    if (chunk) this.#keep(chunk);
    this.isComplete = this.#body !== undefined;
    this.sink.end(chunk);
  }

  /** Writes the response to `sink`. It can be played only once. */
  play(sink: Sink): void {
    sink.head(this.#status, undefined, this.#headers);
    sink.end(this.#body?.takeAndRelease());
  }

  #keep(chunk: Buffer): void {
    try {
      if (this.#body?.length === 0) this.#body.expect(this.#headers.get('content-length'));
      this.#body?.add(chunk);
    } catch (error) {
      this.#stop(reasonOf(error));
    }
  }

  #stop(reason: SkipReason): void {
    this.#body = undefined;
    this.onStop(reason);
  }
}
