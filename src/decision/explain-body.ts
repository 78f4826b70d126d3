import type { Limits } from '../config/schema/server.js';
import { Refusal } from '../http/refusal.js';
import type { BodyProgram } from '../shape/change-set.js';
import { type JsonDocument, JsonError, parseJson } from '../shape/json/document.js';

/** A JSON body given to `explain`. It is held to the limits, and refused with the codes, of one on the wire. */
export class SampleBody {
  constructor(
    private readonly text: string,
    private readonly direction: 'request' | 'response',
    private readonly limits: Limits,
  ) {}

  /** A body that is only searched for metadata is the upstream's to judge, so bad syntax is no refusal. */
  forMetadata(): JsonDocument | Refusal | undefined {
    try {
      return this.#parse();
    } catch (error) {
      return error instanceof JsonError && error.kind === 'syntax' ? undefined : this.#refusalOf(error);
    }
  }

  reshaped(program: BodyProgram | undefined): string | Refusal {
    if (!program || this.text === '') return this.text;
    try {
      const document = this.#parse();
      program.run(document);
      return document.toBytes().toString();
    } catch (error) {
      return this.#refusalOf(error);
    }
  }

  #parse(): JsonDocument {
    const bytes = Buffer.from(this.text);
    const { body, depth } = this.limits;
    if (bytes.length > body)
      throw this.#refusal('body-too-large', `is larger than the limit of ${body} bytes`);
    return parseJson(bytes, depth);
  }

  #refusalOf(error: unknown): Refusal {
    if (error instanceof Refusal) return error;
    if (!(error instanceof JsonError)) throw error;
    return this.#refusal('invalid-body', `cannot be read as JSON: ${error.message}`);
  }

  #refusal(code: 'body-too-large' | 'invalid-body', fault: string): Refusal {
    return new Refusal(
      this.direction === 'request' ? code : 'reshape-failed',
      `The ${this.direction} body ${fault}.`,
    );
  }
}
