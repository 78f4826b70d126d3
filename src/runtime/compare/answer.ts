import { formatOf } from '../../core/shape/formats/table.js';
import { type Coding, codingsOf } from '../../http/codings.js';
import type { ResponseHeaders } from '../../http/headers.js';
import { decode } from '../pipeline/body/decode.js';
import { HeldBody, type Lease } from '../pipeline/body/held-body.js';
import type { Sink } from '../pipeline/response/sink.js';

/** The parts of a response that are compared, in the caller's shape. */
export interface Answer {
  readonly status: number;
  /** In lower case, without parameters. */
  readonly mediaType: string | undefined;
  readonly location: string | undefined;
  /** Decompressed. It is empty for a stream, which is not read. */
  readonly body: Buffer;
}

const OTHER_STREAMS = /^\s*(text\/event-stream|multipart\/x-mixed-replace|application\/(json-seq|grpc))/i;

export function isStream(contentType: string | undefined): boolean {
  return formatOf(contentType)?.kind === 'stream' || OTHER_STREAMS.test(contentType ?? '');
}

/** Takes the place of a caller, and collects the response that the pipeline writes. */
export class AnswerCollector implements Sink {
  /** Rejects with a BodyError, or with what `fail` is given. */
  readonly answer: Promise<Answer>;
  /** Makes an exchange that fails close its response, where it would otherwise write an error as the answer. */
  readonly hasBegun = true;
  readonly #body: HeldBody;
  #head: Omit<Answer, 'body'> | undefined;
  #codings: readonly Coding[] = [];
  #resolve!: (answer: Answer | Promise<Answer>) => void;
  fail!: (error: unknown) => void;

  constructor(private readonly lease: Lease) {
    this.#body = new HeldBody(lease);
    this.answer = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.fail = reject;
    });
  }

  head(status: number, _text: string | undefined, headers: ResponseHeaders): void {
    const type = headers.get('content-type');
    const mediaType = type?.split(';', 1)[0]?.trim().toLowerCase();
    const head = { status, mediaType, location: headers.get('location') };
    if (isStream(type)) {
      this.#resolve({ ...head, body: Buffer.alloc(0) });
      return;
    }
    this.#head = head;
    this.#attempt(() => {
      this.#codings = codingsOf(headers.get('content-encoding'));
    });
  }

  flush(): void {}

  write(chunk: Buffer): boolean {
    if (this.#head) this.#attempt(() => this.#body.add(chunk));
    return true;
  }

  end(chunk?: Buffer): void {
    if (chunk) this.write(chunk);
    const head = this.#head;
    if (head) this.#resolve(this.#decoded().then((body) => Object.assign(head, { body })));
  }

  async #decoded(): Promise<Buffer> {
    return decode(this.#body.take(), this.#codings, this.lease);
  }

  #attempt(step: () => void): void {
    try {
      step();
    } catch (error) {
      this.#head = undefined;
      this.fail(error);
    }
  }
}
