import type { Place } from '../config/place.js';
import type { AttributeConfig } from '../config/schema/metadata.js';
import { type AttributeType, type AttributeValue, normalise } from '../rules/attribute-types.js';
import type { Reading } from './reading.js';
import type { Source } from './sources.js';

/** One entry of `metadata`: its sources, type and default. */
export class Attribute {
  readonly type: AttributeType;
  readonly required: boolean;
  readonly #default: AttributeValue | undefined;

  constructor(
    readonly name: string,
    config: AttributeConfig,
    readonly sources: readonly Source[],
    place: Place,
  ) {
    this.type = config.type;
    this.required = config.required;
    if (config.default === undefined) return;
    this.#default = normalise(this.type, String(config.default));
    if (this.#default === undefined) {
      place
        .at('default')
        .error(`"${config.default}" is not a ${this.type}`, 'Change the default or the type.');
    }
  }

  read(reading: Reading): AttributeValue | undefined {
    const given = reading.view.attributes?.[this.name];
    if (given !== undefined && given !== null && given !== '') {
      reading.unnamed.push(this.name);
      return this.#typed(String(given), 'the app', reading) ?? this.#default;
    }
    for (const source of this.sources) {
      const text = source.read(reading);
      const value = text ? this.#typed(text, source.label, reading) : undefined;
      if (value !== undefined) return value;
    }
    if (this.#default !== undefined) reading.noteSource(this.name, 'default');
    return this.#default;
  }

  #typed(text: string, source: string, reading: Reading): AttributeValue | undefined {
    const value = normalise(this.type, text);
    if (value === undefined) reading.noteInvalid(this.name, source, text);
    else reading.noteSource(this.name, source);
    return value;
  }
}
