import { dirname, isAbsolute, join, normalize } from 'node:path';
import { unescape as percentDecode } from 'node:querystring';
import { ConfigError } from '../../config/config-error.js';
import { type ConfigPath, likelyMeant } from '../../config/place.js';
import { FileError } from '../../config/text-file.js';
import { DocumentFile } from './document-file.js';
import { entriesOf, isObject, itemsOf, type Json, memberOf } from './json.js';

const MAX_FILES = 5000;
const URL_START = /^([a-z][a-z\d+.-]+:|\/\/)/i;

/** A value in a document, and where it stands. */
export class Node {
  constructor(
    readonly file: DocumentFile,
    readonly value: Json | undefined,
    private readonly parent?: Node,
    readonly key: string | number = '',
  ) {}

  get path(): ConfigPath {
    return this.parent ? [...this.parent.path, this.key] : [];
  }

  /** Equal for all Nodes of one place. */
  get address(): string {
    return `${this.file.name}#/${this.path.join('/')}`;
  }

  at(key: string | number): Node {
    return new Node(this.file, memberOf(this.value, key), this, key);
  }

  /** For a keyword that is true or false. */
  get flag(): boolean | undefined {
    const { value } = this;
    if (value === undefined || value === null) return undefined;
    const flag = booleanNamed(`${value}`);
    if (flag !== undefined) return flag;
    throw this.error(`${JSON.stringify(value)} is not true or false`, 'Write true or false.');
  }

  /** Something else in the place of a list is an error, as ignoring it would hide a difference. */
  items(): Node[] {
    if (!Array.isArray(this.value) && !this.#isEmpty)
      throw this.error('this is not a list', 'Start each item with "- ".');
    return itemsOf(this.value).map((_, index) => this.at(index));
  }

  entries(): [string, Node][] {
    if (!isObject(this.value) && !this.#isEmpty)
      throw this.error('this is not a mapping', 'Write each entry like "name: value".');
    return entriesOf(this.value).map(([key]) => [key, this.at(key)]);
  }

  get #isEmpty(): boolean {
    const { value = null } = this;
    return value === null || (typeof value === 'object' && Object.keys(value).length === 0);
  }

  error(message: string, fix: string): ConfigError {
    return this.file.error(this.path, message, fix);
  }
}

/** A document's files, and the references between them. */
export class Source {
  /** A file that could not be read is an error only if a reference to it is followed: an example may hold `$ref`. */
  readonly #files = new Map<string, DocumentFile | FileError | ConfigError>();

  constructor(readonly root: Node) {
    this.#files.set(normalize(root.file.name), root.file);
  }

  /** `onFile` is told of each file just before it is read. */
  static async read(name: string, onFile?: (name: string) => void): Promise<Source> {
    onFile?.(name);
    const first = await DocumentFile.read(name);
    const source = new Source(new Node(first, first.content));
    for (const file of source.#files.values()) {
      if (!(file instanceof DocumentFile)) continue;
      for (const reference of file.references) {
        const other = fileNamed(reference, file);
        if (URL_START.test(reference) || source.#files.has(other)) continue;
        if (source.#files.size >= MAX_FILES) {
          throw new FileError(`${name} refers to more than ${MAX_FILES} files`, 'Bundle it into fewer.');
        }
        onFile?.(other);
        source.#files.set(other, await DocumentFile.read(other).catch(keepFileError));
      }
    }
    return source;
  }

  /** What a reference leads to. `from` is where it is written. */
  resolve(from: Node, reference = String(from.value)): Node {
    if (URL_START.test(reference)) {
      const fix = 'Save what it refers to beside the document, and refer to that file.';
      throw from.error(`${JSON.stringify(reference)} is a URL, and nothing is fetched`, fix);
    }
    const file = this.#files.get(fileNamed(reference, from.file));
    if (file instanceof ConfigError) throw file;
    if (file instanceof FileError) throw from.error(file.message, file.fix);
    const pointer = percentDecode(reference.split('#')[1] ?? '');
    if (!file || !/^(\/|$)/.test(pointer)) {
      const fix = 'Write it like #/components/schemas/Widget, or widget.yaml.';
      throw from.error(`${JSON.stringify(reference)} is not a file or a JSON pointer`, fix);
    }
    let node = new Node(file, file.content);
    for (const token of pointer.split('/').slice(1)) {
      const key = token.replaceAll('~1', '/').replaceAll('~0', '~');
      if (node.at(key).value === undefined) {
        const meant = likelyMeant(key, isObject(node.value) ? Object.keys(node.value) : []);
        const fix = meant
          ? `Did you mean ${JSON.stringify(meant)}?`
          : `Define ${key}, or correct the reference.`;
        throw from.error(`${JSON.stringify(reference)} refers to nothing`, fix);
      }
      node = node.at(key);
    }
    return node;
  }

  /** The node itself, or the end of the chain of references that starts at it. */
  follow(start: Node): Node {
    const passed = new Set<Json | undefined>();
    let node = start;
    while (typeof node.at('$ref').value === 'string') {
      if (passed.has(node.value)) {
        throw start.at('$ref').error('this reference leads back to itself', 'Make it refer to a definition.');
      }
      passed.add(node.value);
      node = this.resolve(node.at('$ref'));
    }
    return node;
  }
}

function fileNamed(reference: string, from: DocumentFile): string {
  const name = percentDecode(reference.split('#')[0] as string);
  if (name === '') return normalize(from.name);
  return isAbsolute(name) ? normalize(name) : join(dirname(from.name), name);
}

function keepFileError(error: unknown): FileError | ConfigError {
  if (error instanceof FileError || error instanceof ConfigError) return error;
  throw error;
}

/** The boolean that a text stands for. YAML 1.1's spellings are forgiven. */
export function booleanNamed(text: string): boolean | undefined {
  if (/^(true|yes|on)$/i.test(text)) return true;
  return /^(false|no|off)$/i.test(text) ? false : undefined;
}
