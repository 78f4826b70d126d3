import { ConfigError } from '../../config/config-error.js';
import { FileError } from '../../config/text-file.js';
import { cached } from './cached.js';
import { Definitions, type JsonSchema } from './definitions.js';
import { type DocumentedEndpoint, EndpointReader } from './endpoints.js';
import { Model, type View } from './model.js';
import type { Schema } from './schema.js';
import { type Node, Source } from './source.js';

/** An OpenAPI 3.0 or 3.1 document, from one file or several. */
export class OpenApiDocument {
  /** `info.version`. */
  readonly version: string | undefined;
  readonly definitions: Definitions;
  readonly endpoints: readonly DocumentedEndpoint[];
  readonly #models = new Map<string, Model>();

  constructor(readonly source: Source) {
    checkKind(source.root);
    this.version = source.root.at('info').at('version').value?.toString();
    this.definitions = new Definitions(source);
    this.endpoints = new EndpointReader(source, this.definitions).readAll();
  }

  get file(): string {
    return this.source.root.file.name;
  }

  /** The same arguments give the very same Schema. */
  schemaOf(schema: JsonSchema, view: View = {}): Schema {
    const key = `${view.direction} ${view.isText === true}`;
    return cached(this.#models, key, () => new Model(this.definitions, view)).schemaOf(schema);
  }

  /** An entry of `components.schemas`. */
  component(name: string, view?: View): Schema | undefined {
    const $ref = this.definitions.components.get(name);
    return $ref === undefined ? undefined : this.schemaOf({ $ref }, view);
  }
}

/** Throws a ConfigError with file and position. `onFile` is told of each file just before it is read. */
export async function readDocument(file: string, onFile?: (name: string) => void): Promise<OpenApiDocument> {
  try {
    return new OpenApiDocument(await Source.read(file, onFile));
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    throw new ConfigError([{ severity: 'error', file, path: '', message: error.message, fix: error.fix }]);
  }
}

function checkKind(root: Node): void {
  if (root.at('swagger').value !== undefined) {
    const fix = `Convert it to OpenAPI 3, for example with "npx swagger2openapi ${root.file.name} -o openapi.yaml".`;
    throw root.at('swagger').error('this is a Swagger 2 document', fix);
  }
  const version = root.at('openapi');
  if (version.value === undefined) {
    throw root.error(
      'this is not an OpenAPI document',
      'Name the file that starts with "openapi: 3.1.0" or the like.',
    );
  }
  if (!/^3(\.[01](\.|$)|$)/.test(String(version.value))) {
    throw version.error(`OpenAPI ${version.value} is not supported`, 'Use OpenAPI 3.0 or 3.1.');
  }
}
