import { Container, type Value } from '../json/container.js';
import { JsonError } from '../json/error.js';
import { textOf } from '../json/value.js';
import { type FormField, type FormTree, keyOf, type Notation } from './tree.js';

/** A place in the edited form. */
interface Position {
  /** The encoded key, like `a[0][b]`. */
  readonly key: string;
  /** The field that the original form had in this place. */
  readonly sent: FormField | undefined;
  /** The first slot that keeps an item of `a[]` behind the one before it. */
  readonly earliest: number;
}

/** Writes an edited form. A pair whose value is still in its place is copied as it was sent. */
export class FormWriter {
  readonly #tree: FormTree;
  readonly #brackets: readonly [string, string];
  /** For each original pair, the pairs to write in its place. */
  readonly #slots: (string[] | undefined)[];
  #lastSlot = 0;

  constructor(tree: FormTree) {
    this.#tree = tree;
    this.#brackets = tree.pairs.some((pair) => /%5b/i.test(keyOf(pair))) ? ['%5B', '%5D'] : ['[', ']'];
    this.#slots = tree.pairs.map(() => undefined);
  }

  write(holder: Container): Buffer {
    const root = holder.open(0);
    if (!root?.keys) throw new JsonError('value', 'a form cannot hold a body that is not an object');
    this.#members(root, { key: '', sent: this.#tree.root, earliest: 0 });
    return Buffer.from(this.#slots.flatMap((pairs) => pairs ?? []).join('&'), 'latin1');
  }

  #members(container: Container, position: Position): void {
    const { source, keys, values } = container;
    const notation = keys ? 'named' : this.#notation(container, position.sent);
    const sent = position.sent?.notation === notation ? position.sent : undefined;
    let { earliest } = position;
    for (let at = 0; at < values.length; at++) {
      const key = keys?.[at];
      const name = key === undefined ? String(at) : typeof key === 'number' ? source.string(key) : key.text;
      const origin = this.#origin(values[at] as Value);
      const isInPlace = sent !== undefined && origin?.parent === sent && origin.name === name;
      const inner = {
        key: position.sent === this.#tree.root ? encode(name) : position.key + this.#suffix(notation, name),
        sent: isInPlace ? origin : sent?.member(name),
        earliest,
      };
      const child = container.open(at);
      if (child) this.#members(child, inner);
      else this.#pair(container, at, inner);
      container.close(at);
      if (notation !== 'named') earliest = this.#lastSlot;
    }
  }

  #pair({ source, values }: Container, at: number, { key, sent, earliest }: Position): void {
    const value = values[at] as Value;
    const { pairs } = this.#tree;
    const own = this.#origin(value)?.pair ?? -1;
    const replaced = sent?.pair ?? -1;
    let pair = pairs[own];
    if (pair === undefined || own !== replaced) {
      // Every pair repeats its whole key, so many values under a long one would multiply the body.
      source.editing.countCopy(key.length);
      const text =
        pair === undefined ? `=${encode(textOf(source, value) ?? '')}` : pair.slice(keyOf(pair).length);
      pair = (replaced < 0 ? key : keyOf(pairs[replaced] as string)) + text;
    }
    const slot = Math.max(earliest, own >= 0 ? own : replaced >= 0 ? replaced : this.#lastSlot);
    this.#slots[slot] ??= [];
    this.#slots[slot].push(pair);
    this.#lastSlot = slot;
  }

  /** A list keeps the notation that it came in. Parsers disagree on `a[][b]`, so that is never introduced. */
  #notation(list: Container, sent: FormField | undefined): Notation {
    const [first] = list.expand();
    const model =
      this.#origin(list) ?? sent ?? (first === undefined ? undefined : this.#origin(first)?.parent);
    if (!model || model.notation === 'named') return 'named';
    const heldGroups = model.members.some(({ pair }) => pair < 0);
    return heldGroups || list.values.every((_, at) => !list.open(at)) ? model.notation : 'named';
  }

  #suffix(notation: Notation, name: string): string {
    const [open, close] = this.#brackets;
    if (notation === 'repeated') return '';
    return notation === 'appended' ? open + close : open + encode(name) + close;
  }

  /** The field that an unedited value came from. */
  #origin(value: Value): FormField | undefined {
    const token = value instanceof Container ? value.token : value;
    return typeof token === 'number' && token >= 0 ? this.#tree.fieldAt(token) : undefined;
  }
}

function encode(text: string): string {
  return new URLSearchParams([['', text]]).toString().slice(1);
}
