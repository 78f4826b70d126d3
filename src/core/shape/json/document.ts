import { Container, type Value } from './container.js';
import { Editing } from './editing.js';
import { type AfterEdits, LargeWriter } from './large-writer.js';
import { Meter } from './meter.js';
import { Output } from './output.js';
import { Scanner } from './scan.js';
import { JsonSource, type SourceOptions } from './source.js';
import { recycleTape } from './tape.js';
import { BYTES_PER_STEP, finish, type Work } from './work.js';
import { Writer } from './writer.js';

export { JsonError } from './error.js';

const ROOT_TOKEN = 0;

/** A JSON body that can be edited without disturbing the text of what is left alone. */
export class JsonDocument {
  /** A list that holds only the root, so that the root can be replaced like any other member. */
  holder: Container;
  /** The text that was parsed. */
  readonly bytes: Buffer;
  /** Whether edits may be deferred until the document is written. */
  readonly isLarge: boolean;

  constructor(readonly source: JsonSource) {
    this.holder = new Container(source, undefined, [ROOT_TOKEN]);
    this.bytes = source.bytes;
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

  /** The unedited document, in a form on which hooks can run. */
  forHooks(): JsonDocument {
    return this;
  }

  /** Undoes all edits. */
  reset(): void {
    this.source.options.meter.objects = 0;
    this.source.editing = new Editing(this.bytes.length);
    this.reopen();
  }

  /** Drops the containers that edits have opened and changed. */
  reopen(): void {
    this.holder = new Container(this.source, undefined, [ROOT_TOKEN]);
  }

  /** The edited body. If nothing changed, this is the same Buffer that was parsed. It can be written only once. */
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

  /** Like `write`, without a pause. */
  toBytes(): Buffer {
    return finish(this.write());
  }

  /** Frees the memory of a document that nothing will read again. */
  release(): void {
    const { tape, options } = this.source;
    options.meter.objects = 0;
    options.meter.addBuffer(-this.source.ownBytes);
    recycleTape(tape, this.bytes.length);
  }
}

/** Accepts what `JSON.parse` accepts, after any byte order mark (RFC 8259 §8.1). Throws `JsonError`. */
export function* scanJson(bytes: Buffer, options: SourceOptions, isForm = false): Work<JsonSource> {
  const scanner = new Scanner(bytes, options.maxDepth);
  for (let counted = 0; ; counted = scanner.token) {
    const hasEnded = scanner.scan(BYTES_PER_STEP);
    options.meter.addBuffer((scanner.token - counted) * Int32Array.BYTES_PER_ELEMENT);
    if (hasEnded) return new JsonSource(scanner, options, isForm);
    yield;
  }
}

/** Parses JSON from the config, with no bound on memory and no deferred edits. Traffic goes through `Body`. */
export function parseJson(bytes: Buffer, maxDepth: number): JsonDocument {
  const options = {
    maxDepth,
    meter: new Meter(Number.POSITIVE_INFINITY),
    largeSize: Number.POSITIVE_INFINITY,
  };
  return new JsonDocument(finish(scanJson(bytes, options)));
}
