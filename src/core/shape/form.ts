import { FormTree } from './form/tree.js';
import { FormWriter } from './form/writer.js';
import { JsonDocument, scanJson } from './json/document.js';
import { JsonSource, type SourceOptions } from './json/source.js';
import type { Work } from './json/work.js';

/** A form, converted to JSON whose values are all strings, so that the same operations can edit it. */
class FormDocument extends JsonDocument {
  constructor(
    source: JsonSource,
    private readonly tree: FormTree,
  ) {
    super(source);
  }

  /** The pairs are not written in batches, between which a hook could be awaited. */
  override forHooks(): JsonDocument {
    const options = { ...this.source.options, largeSize: Number.POSITIVE_INFINITY };
    return new FormDocument(new JsonSource(this.source, options, true), this.tree);
  }

  override *write(): Work<Buffer> {
    const { source, tree } = this;
    if (!this.isChanged && !source.editing.deferred?.size) return tree.bytes;
    const writer = new FormWriter(tree, source);
    const bytes = yield* writer.write(this.holder);
    return this.isChanged || writer.hasChanged ? bytes : tree.bytes;
  }
}

/** Reads `application/x-www-form-urlencoded` with bracketed keys. Throws `JsonError` past the limits. */
export function* parseForm(bytes: Buffer, options: SourceOptions): Work<JsonDocument> {
  const tree = yield* FormTree.read(bytes, options);
  return new FormDocument(yield* scanJson(yield* tree.toJson(), options, true), tree);
}
