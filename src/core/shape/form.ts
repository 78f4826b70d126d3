import { FormTree } from './form/tree.js';
import { FormWriter } from './form/writer.js';
import { JsonDocument, scanJson } from './json/document.js';
import type { JsonSource, SourceOptions } from './json/source.js';
import type { Work } from './json/work.js';

/** A form, converted to JSON whose values are all strings, so that the same operations can edit it. */
class FormDocument extends JsonDocument {
  constructor(
    source: JsonSource,
    private readonly tree: FormTree,
    private readonly form: Buffer,
  ) {
    super(source);
  }

  override *write(): Work<Buffer> {
    yield;
    return this.isChanged ? new FormWriter(this.tree).write(this.holder) : this.form;
  }
}

/** Reads `application/x-www-form-urlencoded` with bracketed keys. Throws `JsonError` past the limits. */
export function* parseForm(bytes: Buffer, options: SourceOptions): Work<JsonDocument> {
  const tree = new FormTree(bytes, options.maxDepth);
  const source = yield* scanJson(
    Buffer.from(tree.json),
    { ...options, largeSize: Number.POSITIVE_INFINITY },
    true,
  );
  return new FormDocument(source, tree, bytes);
}
