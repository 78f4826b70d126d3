import { toDocumentOrder } from './form/document-order.js';
import { FormReader } from './form/reader.js';
import { FormSource } from './form/source.js';
import { FormWriter } from './form/writer.js';
import { JsonDocument } from './json/document.js';
import type { SourceOptions } from './json/token-source.js';
import type { Work } from './json/work.js';

/** A form, shown as JSON whose values are all strings, so that the same operations can edit it. */
class FormDocument extends JsonDocument<FormSource> {
  constructor(
    private readonly reader: FormReader,
    options: SourceOptions,
  ) {
    super(new FormSource(reader.fields, options), reader.fields.form);
  }

  *write(): Work<Buffer> {
    const { source, reader } = this;
    if (!this.isChanged && !source.editing.deferred?.size) return this.bytes;
    const writer = new FormWriter(source, reader.pairs, reader.keys.encodesBrackets);
    const bytes = yield* writer.write(this.holder);
    return this.isChanged || writer.hasChanged ? bytes : this.bytes;
  }
}

/** Reads `application/x-www-form-urlencoded` with bracketed keys. Throws `JsonError` past the limits. */
export function* parseForm(bytes: Buffer, options: SourceOptions): Work<JsonDocument> {
  const reader = yield* FormReader.read(bytes, options);
  yield* toDocumentOrder(reader.fields, options.maxDepth);
  return new FormDocument(reader, options);
}
