import type { Limits } from '../../config/schema/server.js';
import { BodyError, checkSize } from '../../http/body-error.js';
import { type BodyProgram, NO_CHANGES, type Reshaped } from './body-program.js';
import type { Change } from './change.js';
import type { BodyFormat, DocumentFormat, StreamFormat } from './formats/format.js';
import { FORMATS } from './formats/table.js';
import { outputFor, type Transcoder } from './formats/transcoding.js';
import { HookError } from './hook-error.js';
import type { HookCall } from './hooks/hook.js';
import { viewOf } from './json/bytes.js';
import type { JsonDocument } from './json/document.js';
import { JsonError } from './json/error.js';
import { type Allowance, Meter } from './json/meter.js';
import { Output } from './json/output.js';
import { BYTES_PER_STEP, finish, type Work } from './json/work.js';
import { Slicer } from './slices.js';

export type { Reshaped } from './body-program.js';

/** The most JSON text that is opened for editing in one piece. */
const LARGE_SIZE = 8192;

/** A reshaped body may be this many times as large as `limits.body`, and may always have MIN_OUTPUT_BOUND bytes. */
const OUTPUT_FACTOR = 8;
const MIN_OUTPUT_BOUND = 2 ** 20;

/**
 * A whole body, with no content coding. Whatever goes wrong with it is thrown as a BodyError. Its working memory is
 * taken from `allowance`, and given back when it has been reshaped.
 */
export class Body {
  #document: JsonDocument | undefined = undefined;
  /** The bytes in UTF-8. Undefined until a body in another charset has been converted. */
  #utf8: Buffer | undefined;
  readonly #meter: Meter;

  constructor(
    readonly bytes: Buffer,
    private readonly format: BodyFormat,
    private readonly limits: Limits,
    allowance?: Allowance,
  ) {
    this.#utf8 = format.transcoder ? undefined : bytes;
    // `limits.body` bounds each record of a stream, so several together may be larger.
    const maxOutput = Math.max(OUTPUT_FACTOR * Math.max(limits.body, bytes.length), MIN_OUTPUT_BOUND);
    this.#meter = new Meter(limits.memory - bytes.length, allowance, maxOutput);
  }

  /** The parsed body, cached between calls. Undefined for an empty body and for a stream. */
  document(): JsonDocument | undefined {
    try {
      return finish(this.#keepDocument());
    } catch (error) {
      return this.#fail(error);
    }
  }

  /** Like `document`, but gives way to other requests. */
  parse(): JsonDocument | undefined | Promise<JsonDocument | undefined> {
    return this.#run(new Slicer(this.bytes.length, this.#meter), this.#keepDocument());
  }

  /** Runs `program` on the body. Returns a promise for records, if a hook runs, or if it gave way to other requests. */
  reshape(program: BodyProgram, call: HookCall): Reshaped | Promise<Reshaped> {
    const slicer = new Slicer(this.bytes.length, this.#meter);
    const { format } = this;
    const reshapeUtf8 = (utf8: Buffer): Work<Reshaped> =>
      format.kind === 'stream'
        ? this.#reshapeRecords(utf8, format, program, call, slicer)
        : this.#reshapeDocument(utf8, format, program, call);
    const { transcoder } = format;
    return this.#run(
      slicer,
      transcoder ? this.#inOwnCharset(transcoder, reshapeUtf8) : reshapeUtf8(this.bytes),
    );
  }

  /** Lets `change` edit a JSON body, and gives the result in UTF-8. */
  edit(change: (document: JsonDocument) => void): Buffer | Promise<Buffer> {
    return this.#run(new Slicer(this.bytes.length, this.#meter), this.#editDocument(change));
  }

  *#editDocument(change: (document: JsonDocument) => void): Work<Buffer> {
    if (this.bytes.length === 0) throw new BodyError('invalid', 'is empty');
    const document =
      this.#document ?? (yield* this.#parse(FORMATS.json, this.#utf8 ?? (yield* this.#toUtf8())));
    this.#document = undefined;
    change(document);
    const bytes = yield* document.write();
    document.release();
    this.#meter.close();
    return bytes;
  }

  *#inOwnCharset(transcoder: Transcoder, reshapeUtf8: (utf8: Buffer) => Work<Reshaped>): Work<Reshaped> {
    const meter = this.#meter;
    // The result goes over the UTF-8 text, unless that was made earlier, for a document that others may still read.
    const output = outputFor(this.bytes, meter);
    const utf8 = this.#utf8 ?? (yield* transcoder.toUtf8(this.bytes, output));
    this.#utf8 = utf8;
    const reshaped = yield* reshapeUtf8(utf8);
    if (reshaped.bytes === utf8) return { ...reshaped, bytes: this.bytes };
    // The meter has been closed, but both texts are in memory until the result is converted.
    meter.addBuffer(utf8.length + reshaped.bytes.length);
    this.#utf8 = undefined;
    output.length = 0;
    const bytes = yield* transcoder.fromUtf8(reshaped.bytes, output);
    meter.close();
    return { ...reshaped, bytes };
  }

  *#toUtf8(): Work<Buffer> {
    const transcoder = this.format.transcoder as Transcoder;
    this.#utf8 = yield* transcoder.toUtf8(this.bytes, outputFor(this.bytes, this.#meter));
    return this.#utf8;
  }

  #run<T>(slicer: Slicer, work: Work<T>): T | Promise<T> {
    try {
      const result = slicer.run(work);
      return result instanceof Promise ? result.catch((error) => this.#fail(error)) : result;
    } catch (error) {
      return this.#fail(error);
    }
  }

  #fail(error: unknown): never {
    this.#meter.close();
    throw asBodyError(error);
  }

  *#keepDocument(): Work<JsonDocument | undefined> {
    const { format } = this;
    if (this.#document || this.bytes.length === 0 || format.kind === 'stream') return this.#document;
    this.#document = yield* this.#parse(format, this.#utf8 ?? (yield* this.#toUtf8()));
    this.#meter.settle();
    return this.#document;
  }

  #parse(format: DocumentFormat, bytes: Buffer): Work<JsonDocument> {
    checkSize(bytes.length, this.limits);
    return format.parse(bytes, { maxDepth: this.limits.depth, meter: this.#meter, largeSize: LARGE_SIZE });
  }

  *#reshapeDocument(
    bytes: Buffer,
    format: DocumentFormat,
    program: BodyProgram,
    call: HookCall,
  ): Work<Reshaped> {
    if (bytes.length === 0 && !format.mayBeEmpty) return { bytes, changes: NO_CHANGES, altered: NO_CHANGES };
    const document = this.#document ?? (yield* this.#parse(format, bytes));
    // The program uses the document up, so a second call must parse the bytes again.
    this.#document = undefined;
    const reshaped = yield* program.run(document, call);
    this.#meter.close();
    return reshaped;
  }

  /** Takes the records a few at a time, as each has buffers of its own until they are joined. */
  *#reshapeRecords(
    bytes: Buffer,
    format: StreamFormat,
    program: BodyProgram,
    call: HookCall,
    slicer: Slicer,
  ): Work<Reshaped> {
    const meter = this.#meter;
    const output = new Output(bytes.length, meter);
    const [changes, altered] = [new Set<Change>(), new Set<Change>()];
    /** The bytes of the reshaped records that are not in `output` yet, which the meter still counts. */
    let loose = 0;
    const collect = (json: Buffer, record: Reshaped): Buffer => {
      for (const change of record.changes) changes.add(change);
      for (const change of record.altered) altered.add(change);
      if (record.bytes !== json) loose += record.bytes.length;
      return record.bytes;
    };
    const reshapeRecord = (json: Buffer): Buffer | Promise<Buffer> => {
      if (json.length === 0) return json;
      const record = slicer.run(this.#reshapeRecord(json, program, call));
      return record instanceof Promise ? record.then((each) => collect(json, each)) : collect(json, record);
    };
    for (const records of groupRecords(bytes, format)) {
      yield format.mapRecords(records, reshapeRecord).then((mapped) => {
        meter.addBuffer(-loose);
        loose = 0;
        output.copy(viewOf(mapped), 0, mapped.length);
      });
    }
    meter.close();
    return {
      bytes: output.toBytes(),
      changes: program.changes.filter((change) => changes.has(change)),
      altered: program.changes.filter((change) => altered.has(change)),
    };
  }

  *#reshapeRecord(json: Buffer, program: BodyProgram, call: HookCall): Work<Reshaped> {
    return yield* program.run(yield* this.#parse(FORMATS.json, json), call);
  }
}

/** Cuts a stream into runs of whole records, each about one step of work. */
function* groupRecords(bytes: Buffer, format: StreamFormat): Generator<Buffer> {
  const endOfLastRecord = format.createFramer();
  let start = 0;
  for (let at = 0; at + BYTES_PER_STEP < bytes.length; at += BYTES_PER_STEP) {
    const end = endOfLastRecord(bytes.subarray(at, at + BYTES_PER_STEP));
    if (end === 0) continue;
    yield bytes.subarray(start, at + end);
    start = at + end;
  }
  yield bytes.subarray(start);
}

/** Turns a parser's or a hook's error into a BodyError. Any other error is returned as it is. */
function asBodyError(cause: unknown): unknown {
  if (cause instanceof HookError) return new BodyError('hook', 'could not be translated', { cause });
  if (!(cause instanceof JsonError)) return cause;
  if (cause.kind === 'size') return new BodyError('too-large', cause.message);
  return new BodyError(cause.kind === 'depth' ? 'too-deep' : 'invalid', `cannot be read: ${cause.message}`);
}
