import { Container, type Value } from './container.js';
import { Editing } from './editing.js';
import { type AfterEdits, LargeWriter } from './large-writer.js';
import { Meter } from './meter.js';
import { Output } from './output.js';
import { Scanner } from './scan.js';
import { JsonSource } from './source.js';
import type { SourceOptions, TokenSource } from './token-source.js';
import { BYTES_PER_STEP, finish, type Work } from './work.js';
import { Writer } from './writer.js';

export { JsonError } from './error.js';

const ROOT_TOKEN = 0;

/** A body that can be edited as a JSON value, without disturbing the text of what is left alone. */
export abstract class JsonDocument<Source extends TokenSource = TokenSource> {
  /** A list that holds only the root, so that the root can be replaced like any other member. */
  holder: Container;
  /** Whether edits may be deferred until the document is written. */
  readonly isLarge: boolean;

  /** `bytes` is the text that was parsed. */
  constructor(
    readonly source: Source,
    readonly bytes: Buffer,
  ) {
    this.holder = new Container(source, undefined, [ROOT_TOKEN]);
    this.isLarge = source.isLarge(ROOT_TOKEN);
  }

  get root(): Value {
    return this.holder.values[0] as Value;
  }

  /** Does not tell of deferred edits. */
  get isChanged(): boolean {
    const root = this.root;
    return (root instanceof Container ? root.token : root) !== ROOT_TOKEN;
  }

  /** Undoes all edits. */
  reset(): void {
    this.source.options.meter.objects = 0;
    this.source.editing = new Editing(this.source.editing.sourceLength);
    this.reopen();
  }

  /** Drops the containers that edits have opened and changed. */
  reopen(): void {
    this.holder = new Container(this.source, undefined, [ROOT_TOKEN]);
  }

  /** The edited body. If nothing changed, this is the same Buffer that was parsed. It can be written only once. */
  abstract write(afterEdits?: AfterEdits): Work<Buffer>;

  /** Like `write`, without a pause. */
  toBytes(): Buffer {
    return finish(this.write());
  }

  /** Frees the memory of a document that nothing will read again. */
  release(): void {
    this.source.options.meter.objects = 0;
    this.source.release();
  }
}

/** A body that is JSON text. */
export class JsonTextDocument extends JsonDocument<JsonSource> {
  constructor(source: JsonSource) {
    super(source, source.bytes);
  }

  *write(afterEdits?: AfterEdits): Work<Buffer> {
    const { source, root, isChanged } = this;
    const mayHaveDeferred = this.isLarge && root !== ROOT_TOKEN;
    if (!isChanged && !mayHaveDeferred) return this.bytes;
    const output = new Output(this.bytes.length, source.options.meter);
    const writer = new Writer(source, output);
    let bytes = this.bytes;
    try {
      if (!this.isLarge) writer.value(root);
      const hasChanged = this.isLarge && (yield* new LargeWriter(writer, afterEdits).write(root));
      if (hasChanged || isChanged) bytes = output.toBytes();
      return bytes;
    } finally {
      output.release(bytes === this.bytes ? 0 : bytes.length);
    }
  }
}

/** Accepts what `JSON.parse` accepts, after any byte order mark (RFC 8259 §8.1). Throws `JsonError`. */
export function* scanJson(bytes: Buffer, options: SourceOptions): Work<JsonSource> {
  const scanner = new Scanner(bytes, options.maxDepth);
  for (let counted = 0; ; counted = scanner.token) {
    const hasEnded = scanner.scan(BYTES_PER_STEP);
    options.meter.addBuffer((scanner.token - counted) * Int32Array.BYTES_PER_ELEMENT);
    if (hasEnded) return new JsonSource(scanner, options);
    yield;
  }
}

/** Parses JSON from the config, with no bound on memory and no deferred edits. Traffic goes through `Body`. */
export function parseJson(bytes: Buffer, maxDepth: number): JsonTextDocument {
  const options = {
    maxDepth,
    meter: new Meter(Number.POSITIVE_INFINITY),
    largeSize: Number.POSITIVE_INFINITY,
  };
  return new JsonTextDocument(finish(scanJson(bytes, options)));
}
