import type { JsonValue } from '../../../config/schema/values.js';
import { BodyError } from '../../../http/body-error.js';
import type { Container, Value } from '../../shape/json/container.js';
import type { JsonDocument } from '../../shape/json/document.js';
import { Key } from '../../shape/json/key.js';
import { type Constant, compileConstant, kindOf, listOf, textOf } from '../../shape/json/value.js';

const LIST_ITEM = new Key('');

/** The top level of a JSON request. Whatever is not edited keeps its bytes. */
export class RequestObject {
  readonly #root: Container;

  constructor({ holder }: JsonDocument) {
    const root = holder.open(0);
    if (!root?.keys) throw new BodyError('invalid', 'is not a JSON object');
    this.#root = root;
  }

  /** The kind of a member. An absent one counts as null. */
  kindOf(key: Key): string {
    const value = this.#get(key);
    return value === undefined ? 'null' : kindOf(this.#root.source, value);
  }

  /** A string's value, or the text of a number or a boolean. */
  textOf(key: Key): string | undefined {
    const value = this.#get(key);
    return value === undefined ? undefined : textOf(this.#root.source, value);
  }

  set(key: Key, make: Constant): void {
    const root = this.#root;
    const index = root.find(key);
    if (index < 0) root.insert(root.values.length, key, make(root.source));
    else root.set(index, make(root.source));
  }

  remove(key: Key): void {
    const index = this.#root.find(key);
    if (index >= 0) this.#root.remove(index);
  }

  /** Puts `items` at the start of a list, which is created if the member is absent or null. */
  prepend(key: Key, items: readonly JsonValue[]): void {
    const root = this.#root;
    if (this.kindOf(key) === 'null') this.set(key, (source) => listOf(source, []));
    const list = root.open(root.find(key));
    if (!list || list.keys) throw new BodyError('invalid', `has a field "${key.text}" of the wrong type`);
    for (const [index, item] of items.entries())
      list.insert(index, LIST_ITEM, compileConstant(item)(root.source));
  }

  /** Earlier duplicates of the key are dropped, so that no server reads one in place of the edited member. */
  #get(key: Key): Value | undefined {
    const index = this.#root.find(key);
    return index < 0 ? undefined : (this.#root.values[index] as Value);
  }
}
