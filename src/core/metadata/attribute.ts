import type { Place } from '../../config/place.js';
import type { AttributeConfig } from '../../config/schema/metadata.js';
import { type AttributeType, type AttributeValue, normalise } from '../rules/attribute-types.js';
import { compilePattern, listItems, scalarText } from './extract.js';
import type { RequestMetadata } from './request-metadata.js';
import { type MetadataSource, withExtractor } from './sources/source.js';

/** One entry of `metadata`: its sources, type and default. */
export class Attribute {
  readonly type: AttributeType;
  readonly required: boolean;
  /** Whether this is a secret that is sent in the path. If so, paths must not be logged. */
  readonly isSecretInPath: boolean;
  readonly isSecret: boolean;
  readonly sources: readonly MetadataSource[];
  readonly #default: AttributeValue | undefined;

  constructor(
    readonly name: string,
    config: AttributeConfig,
    sources: readonly MetadataSource[],
    place: Place,
  ) {
    this.type = config.type;
    this.required = config.required;
    this.isSecretInPath = config.secret && sources.some(({ isInPath }) => isInPath);
    this.isSecret = config.secret;
    const extract =
      config.pattern === undefined ? undefined : compilePattern(config.pattern, place.at('pattern'));
    this.sources = extract ? sources.map((source) => withExtractor(source, extract)) : sources;
    if (config.default === undefined) return;
    this.#default = normalise(this.type, String(config.default));
    if (this.#default === undefined) {
      place
        .at('default')
        .error(
          `${this.isSecret ? 'it' : `"${config.default}"`} is not a ${this.type}`,
          'Change the default or the type.',
        );
    }
  }

  read(requestMetadata: RequestMetadata): AttributeValue | undefined {
    const { attributes } = requestMetadata.view;
    if (attributes) {
      const isGiven = Object.hasOwn(attributes, this.name);
      // Caches cannot see what the app supplies, nor that it chose to supply nothing.
      if (isGiven || this.sources.length === 0) requestMetadata.hiddenFromCaches.push(this.name);
      const given = isGiven ? attributes[this.name] : undefined;
      if (given !== undefined && given !== null && given !== '')
        return this.#fromApp(given, requestMetadata) ?? this.#default;
    }
    for (const source of this.sources) {
      const sent = (this.type === 'list' && source.items?.(requestMetadata)) || source.read(requestMetadata);
      const value = sent ? this.#typed(sent, source.label, requestMetadata) : undefined;
      if (value !== undefined) return value;
    }
    if (this.#default !== undefined) requestMetadata.noteSource(this.name, 'default');
    return this.#default;
  }

  #fromApp(given: unknown, requestMetadata: RequestMetadata): AttributeValue | undefined {
    const sent = scalarText(given) ?? (this.type === 'list' ? listItems(given) : undefined);
    if (sent !== undefined) return this.#typed(sent, 'the app', requestMetadata);
    requestMetadata.noteInvalid(this.name, 'the app', typeof given);
    return undefined;
  }

  #typed(
    sent: string | string[],
    source: string,
    requestMetadata: RequestMetadata,
  ): AttributeValue | undefined {
    const value = typeof sent === 'string' ? normalise(this.type, sent) : sent;
    if (value === undefined) requestMetadata.noteInvalid(this.name, source, String(sent));
    else requestMetadata.noteSource(this.name, source);
    return value;
  }
}
