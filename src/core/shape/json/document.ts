import { Container, type Value } from './container.js';
import { JsonSource } from './source.js';
import { Writer } from './writer.js';

export { JsonError } from './error.js';

const ROOT_TOKEN = 0;

/** A JSON body that can be edited without disturbing the text of what is left alone. */
export class JsonDocument {
  /** A list that holds only the root, so that the root can be replaced like any other member. */
  readonly holder: Container;

  constructor(readonly source: JsonSource) {
    this.holder = new Container(source, undefined, [ROOT_TOKEN]);
  }

  get root(): Value {
    return this.holder.values[0] as Value;
  }

  get isChanged(): boolean {
    const root = this.root;
    return (root instanceof Container ? root.token : root) !== ROOT_TOKEN;
  }

  /** The edited body. If nothing changed, this is the same Buffer that was parsed. */
  toBytes(): Buffer {
    return this.isChanged ? new Writer(this.source).write(this.root) : this.source.bytes;
  }
}

/** Accepts what `JSON.parse` accepts, after any byte order mark (RFC 8259 §8.1). Throws `JsonError`. */
export function parseJson(bytes: Buffer, maxDepth: number): JsonDocument {
  return new JsonDocument(new JsonSource(bytes, maxDepth));
}
