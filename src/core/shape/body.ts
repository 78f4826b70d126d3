import type { Limits } from '../../config/schema/server.js';
import { BodyError, checkSize } from '../../http/body-error.js';
import type { BodyFormat } from '../../http/media-type.js';
import type { Change } from './change.js';
import { formBytes, parseForm } from './form.js';
import { HookError } from './hook-error.js';
import { type JsonDocument, parseJson } from './json/document.js';
import { JsonError } from './json/error.js';
import { recycle } from './json/scan.js';
import type { BodyProgram, HookCall } from './program.js';

export interface Reshaped {
  /** The very Buffer that came in, if nothing changed. */
  readonly bytes: Buffer;
  /** Those whose resource was found. */
  readonly changes: readonly Change[];
}

const LINE_FEED = 0x0a;
const BLANK = new Set([LINE_FEED, 0x0d, 0x20, 0x09]);

/** A whole body, with no content coding. Whatever goes wrong with it is thrown as a BodyError. */
export class Body {
  #document: JsonDocument | undefined;

  constructor(
    readonly bytes: Buffer,
    private readonly format: BodyFormat,
    private readonly limits: Limits,
  ) {}

  /** Parsed once, however often it is read. Undefined for an empty body. */
  document(): JsonDocument | undefined {
    const { bytes, limits } = this;
    checkSize(bytes.length, limits);
    if (this.#document || bytes.length === 0) return this.#document;
    try {
      this.#document = (this.format === 'form' ? parseForm : parseJson)(bytes, limits.depth);
      return this.#document;
    } catch (error) {
      throw asBodyError(error);
    }
  }

  /** Gives a promise only for lines, and where a hook runs. */
  reshape(program: BodyProgram, call: HookCall): Reshaped | Promise<Reshaped> {
    if (this.format === 'ndjson') return this.#reshapeLines(program, call);
    const document = this.document();
    if (!document) return { bytes: this.bytes, changes: [] };
    // The program edits it, so a second reshaping must start from the bytes again.
    this.#document = undefined;
    try {
      const found = program.run(document, call);
      if (!(found instanceof Promise)) return this.#write(document, found);
      return found
        .then((changes) => this.#write(document, changes))
        .catch((error) => Promise.reject(asBodyError(error)));
    } catch (error) {
      throw asBodyError(error);
    }
  }

  #write(document: JsonDocument, changes: readonly Change[]): Reshaped {
    const bytes = this.format === 'form' ? formBytes(document, this.bytes) : document.toBytes();
    recycle(document.source.tape, document.source.bytes);
    return { bytes, changes };
  }

  /** Line ends and blank lines stay as they are. */
  async #reshapeLines(program: BodyProgram, call: HookCall): Promise<Reshaped> {
    const { bytes } = this;
    const parts: Buffer[] = [];
    const found = new Set<Change>();
    for (let start = 0; start < bytes.length; ) {
      const next = bytes.indexOf(LINE_FEED, start) + 1 || bytes.length;
      let end = next;
      while (end > start && BLANK.has(bytes[end - 1] as number)) end--;
      const pending = new Body(bytes.subarray(start, end), 'json', this.limits).reshape(program, call);
      const line = pending instanceof Promise ? await pending : pending;
      parts.push(line.bytes, bytes.subarray(end, next));
      for (const change of line.changes) found.add(change);
      start = next;
    }
    return { bytes: Buffer.concat(parts), changes: [...found] };
  }
}

/** Anything but a fault of the body passes unchanged. */
function asBodyError(cause: unknown): unknown {
  if (cause instanceof HookError) return new BodyError('hook', 'could not be translated', { cause });
  if (!(cause instanceof JsonError)) return cause;
  return new BodyError(cause.kind === 'depth' ? 'too-deep' : 'invalid', `cannot be read: ${cause.message}`);
}
