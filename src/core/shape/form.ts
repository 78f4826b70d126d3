import { FormTree } from './form/tree.js';
import { FormWriter } from './form/writer.js';
import { JsonDocument, scanJson } from './json/document.js';
import { Output } from './json/output.js';
import type { JsonSource, SourceOptions } from './json/source.js';
import type { Work } from './json/work.js';

/** A form, converted to JSON whose values are all strings, so that the same operations can edit it. */
class FormDocument extends JsonDocument {
  constructor(
    source: JsonSource,
    private readonly tree: FormTree,
  ) {
    super(source);
  }

  override *write(): Work<Buffer> {
    if (!this.isChanged) return this.tree.bytes;
    return yield* new FormWriter(this.tree, this.source.options.meter).write(this.holder);
  }
}

/** Reads `application/x-www-form-urlencoded` with bracketed keys. Throws `JsonError` past the limits. */
export function* parseForm(bytes: Buffer, options: SourceOptions): Work<JsonDocument> {
  const tree = new FormTree(bytes, options);
  const json = new Output(bytes.length, options.meter);
  yield* tree.read(json);
  // The pairs are written in their own order and not in the tree's, so no edit can be deferred until then.
  const source = yield* scanJson(json.toBytes(), { ...options, largeSize: Number.POSITIVE_INFINITY }, true);
  return new FormDocument(source, tree);
}
