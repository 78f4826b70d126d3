import { FormTree } from './form/tree.js';
import { FormWriter } from './form/writer.js';
import { JsonDocument } from './json/document.js';
import { JsonSource } from './json/source.js';

/** A form, converted to JSON whose values are all strings, so that the same operations can edit it. */
class FormDocument extends JsonDocument {
  constructor(
    readonly tree: FormTree,
    maxDepth: number,
  ) {
    super(new JsonSource(Buffer.from(tree.json), maxDepth, true));
  }
}

/** Reads `application/x-www-form-urlencoded` with bracketed keys. Throws `JsonError` past the limits. */
export function parseForm(bytes: Buffer, maxDepth: number): JsonDocument {
  return new FormDocument(new FormTree(bytes, maxDepth), maxDepth);
}

/** Writes a document from `parseForm`. Returns `original` itself if nothing changed. Throws `JsonError`. */
export function formBytes(document: JsonDocument, original: Buffer): Buffer {
  if (!(document instanceof FormDocument)) throw new TypeError('the document is not a form');
  return document.isChanged ? new FormWriter(document.tree).write(document.holder) : original;
}
