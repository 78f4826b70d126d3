import type { Limits } from '../../config/schema/server.js';
import { BodyError, checkSize } from '../../http/body-error.js';
import type { Change } from './change.js';
import type { BodyFormat, DocumentFormat, StreamFormat } from './formats/format.js';
import { FORMATS } from './formats/table.js';
import { HookError } from './hook-error.js';
import type { JsonDocument } from './json/document.js';
import { JsonError } from './json/error.js';
import { recycle } from './json/scan.js';
import type { BodyProgram, HookCall } from './program.js';

export interface Reshaped {
  /** For a document that did not change, this is the same Buffer that came in. */
  readonly bytes: Buffer;
  /** The changes whose resource was found in the body. */
  readonly changes: readonly Change[];
}

/** A whole body, with no content coding. Whatever goes wrong with it is thrown as a BodyError. */
export class Body {
  #document: JsonDocument | undefined;

  constructor(
    readonly bytes: Buffer,
    private readonly format: BodyFormat,
    private readonly limits: Limits,
  ) {}

  /** The parsed body, cached between calls. Undefined for an empty body. */
  document(): JsonDocument | undefined {
    const { bytes, format, limits } = this;
    checkSize(bytes.length, limits);
    if (this.#document || bytes.length === 0) return this.#document;
    try {
      // A stream with one record reads as JSON, which lets `explain` find the secrets in it.
      this.#document = (format.kind === 'stream' ? FORMATS.json : format).parse(bytes, limits.depth);
      return this.#document;
    } catch (error) {
      throw asBodyError(error);
    }
  }

  /** Runs `program` on the body. Returns a promise only for a stream of records, or if a hook runs. */
  reshape(program: BodyProgram, call: HookCall): Reshaped | Promise<Reshaped> {
    const { format } = this;
    if (format.kind === 'stream') return this.#reshapeRecords(format, program, call);
    const document = this.document();
    if (!document) return { bytes: this.bytes, changes: [] };
    // The program edits the document in place, so a second call must parse the bytes again.
    this.#document = undefined;
    try {
      const found = program.run(document, call);
      if (!(found instanceof Promise)) return this.#serialise(format, document, found);
      return found
        .then((changes) => this.#serialise(format, document, changes))
        .catch((error) => Promise.reject(asBodyError(error)));
    } catch (error) {
      throw asBodyError(error);
    }
  }

  #serialise(format: DocumentFormat, document: JsonDocument, changes: readonly Change[]): Reshaped {
    const bytes = format.serialise(document, this.bytes);
    recycle(document.source.tape, document.source.bytes);
    return { bytes, changes };
  }

  async #reshapeRecords(format: StreamFormat, program: BodyProgram, call: HookCall): Promise<Reshaped> {
    const found = new Set<Change>();
    const collect = ({ bytes, changes }: Reshaped): Buffer => {
      for (const change of changes) found.add(change);
      return bytes;
    };
    const bytes = await format.mapRecords(this.bytes, (json) => {
      const reshaped = new Body(json, FORMATS.json, this.limits).reshape(program, call);
      return reshaped instanceof Promise ? reshaped.then(collect) : collect(reshaped);
    });
    return { bytes, changes: [...found] };
  }
}

/** Turns a parser's or a hook's error into a BodyError. Any other error is returned as it is. */
function asBodyError(cause: unknown): unknown {
  if (cause instanceof HookError) return new BodyError('hook', 'could not be translated', { cause });
  if (!(cause instanceof JsonError)) return cause;
  return new BodyError(cause.kind === 'depth' ? 'too-deep' : 'invalid', `cannot be read: ${cause.message}`);
}
