import type { Scalar } from '../../../config/schema/values.js';
import { Key } from '../json/key.js';
import { Literal, numberLiteral } from '../json/literal.js';
import type { Meter } from '../json/meter.js';

/** The memory of a key or a scalar, apart from its text. */
const VALUE_BYTES = 320;

/** How many keys, and how many scalars, are kept for reuse. */
const MAX_KEPT = 256;

/** Makes and counts the keys and scalars that a hook has added. Most objects get the same ones, so they are reused. */
export class NewValues {
  readonly #keys = new Map<string, Key>();
  readonly #scalars = new Map<Scalar | null, Literal>();

  constructor(private readonly meter: Meter) {}

  key(name: string): Key {
    return this.#keys.get(name) ?? this.#make(this.#keys, name, () => new Key(name));
  }

  scalar(value: string | number | boolean | null): Literal {
    return this.#scalars.get(value) ?? this.#make(this.#scalars, value, () => new Literal(value));
  }

  /** A number that keeps every digit of `text`. */
  number(text: string): Literal {
    this.#count(text);
    return numberLiteral(text);
  }

  #make<Given, Made>(kept: Map<Given, Made>, given: Given, make: () => Made): Made {
    this.#count(typeof given === 'string' ? given : '');
    const made = make();
    if (kept.size < MAX_KEPT) kept.set(given, made);
    return made;
  }

  /** The text is held as JSON and in UTF-8. */
  #count(text: string): void {
    this.meter.addObjects(VALUE_BYTES + 2 * text.length);
  }
}
