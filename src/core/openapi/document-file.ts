import { stat } from 'node:fs/promises';
import { ConfigError, formatPath } from '../../config/config-error.js';
import { type ConfigPath, Place } from '../../config/place.js';
import { FileError, readTextFile } from '../../config/text-file.js';
import { VerbatimNumber } from '../../config/verbatim-number.js';
import { YamlFile } from '../../config/yaml-file.js';
import type { Json, JsonObject } from './json.js';

const MAX_MEGABYTES = 64;
const MAX_DEPTH = 200;

/** `version: 1.10` is a name, although YAML reads a number. */
const TEXT_KEYS = new Set(['version', 'openapi']);

/** One JSON or YAML file of a document. */
export class DocumentFile {
  readonly content: Json;
  /** The value of every `$ref` in the file. */
  readonly references = new Set<string>();
  #yaml: YamlFile | undefined;

  /** Throws a FileError if the file cannot be read, and a ConfigError for a fault in its text. */
  static async read(name: string): Promise<DocumentFile> {
    const stats = await stat(name).catch(() => undefined);
    if (stats?.isCharacterDevice()) throw new FileError(`${name} is a device`, 'Name a file.');
    if (stats && stats.size > MAX_MEGABYTES * 2 ** 20) {
      throw new FileError(`${name} is larger than ${MAX_MEGABYTES} MB`, 'Split it into several files.');
    }
    return new DocumentFile(name, await readTextFile(name));
  }

  constructor(
    readonly name: string,
    readonly text: string,
  ) {
    this.content = this.#parse();
    this.#walk(this.content, []);
  }

  error(path: ConfigPath, message: string, fix: string): ConfigError {
    // Positions come from the YAML parser, which is too slow to run on JSON until one is needed.
    this.#yaml ??= new YamlFile(this.name, this.text);
    const position = this.#yaml.locate(path);
    return new ConfigError([{ severity: 'error', ...position, path: formatPath(path), message, fix }]);
  }

  #parse(): Json {
    try {
      return JSON.parse(this.text);
    } catch {
      // It is YAML, or else JSON with a slip that the YAML parser will forgive or locate.
    }
    this.#yaml = new YamlFile(this.name, this.text);
    const place = new Place();
    const content = this.#yaml.read(place);
    const [finding] = place.findings;
    if (finding) throw this.error(finding.path, finding.message, finding.fix);
    return content as Json;
  }

  /** Checks the depth, collects the references, and makes YAML's numbers plain. */
  #walk(value: Json, path: string[]): void {
    if (typeof value !== 'object' || value === null) return;
    if (path.length > MAX_DEPTH) {
      const message = `${this.name} is nested more than ${MAX_DEPTH} deep`;
      throw new FileError(message, 'Move inner schemas to components, and refer to them with $ref.');
    }
    for (const [key, member] of Object.entries(value) as [string, Json | VerbatimNumber][]) {
      if (member instanceof VerbatimNumber) {
        (value as JsonObject)[key] = TEXT_KEYS.has(key) ? member.text : member.value;
      } else if (key === '$ref' && typeof member === 'string') {
        this.references.add(member);
      } else {
        // A discriminator's mapping holds references too.
        if (path.at(-1) === 'mapping' && /[#/]|\.(json|ya?ml)$/.test(`${member}`))
          this.references.add(`${member}`);
        path.push(key);
        this.#walk(member, path);
        path.pop();
      }
    }
  }
}
