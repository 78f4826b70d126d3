import { viewOf } from '../json/bytes.js';
import { Container, type Value } from '../json/container.js';
import { JsonError } from '../json/error.js';
import type { Meter } from '../json/meter.js';
import { Output } from '../json/output.js';
import { textOf } from '../json/value.js';
import type { Work } from '../json/work.js';
import { encode } from './encoding.js';
import type { FormField, Notation } from './field.js';
import { FIELDS_PER_STEP, type FormTree } from './tree.js';

/** The memory that it takes to put one pair in order. */
const PAIR_BYTES = 32;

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
  readonly #sent: DataView;
  readonly #brackets: readonly [string, string];
  /** The pairs in the order of the tree, each followed by `&`. */
  readonly #output: Output;
  /** For each pair in the output, the offset after it, and its slot: the original pair in whose place it goes. */
  readonly #ends: number[] = [];
  readonly #slots: number[] = [];
  #lastSlot = 0;
  #isInOrder = true;

  constructor(
    tree: FormTree,
    private readonly meter: Meter,
  ) {
    this.#tree = tree;
    this.#sent = viewOf(tree.bytes);
    this.#brackets = tree.encodesBrackets ? ['%5B', '%5D'] : ['[', ']'];
    this.#output = new Output(tree.bytes.length, meter);
  }

  *write(holder: Container): Work<Buffer> {
    const root = holder.open(0);
    if (!root?.keys) throw new JsonError('value', 'a form cannot hold a body that is not an object');
    yield* this.#members(root, { key: '', sent: this.#tree.root, earliest: 0 });
    return (this.#isInOrder ? this.#output.toBytes() : this.#sortBySlot()).subarray(0, -1);
  }

  #sortBySlot(): Buffer {
    const [slots, ends] = [this.#slots, this.#ends];
    const unsorted = viewOf(this.#output.toBytes());
    const sorted = new Output(this.#output.length, this.meter);
    for (const at of [...slots.keys()].sort((a, b) => (slots[a] as number) - (slots[b] as number)))
      sorted.copy(unsorted, ends[at - 1] ?? 0, ends[at] as number);
    return sorted.toBytes();
  }

  *#members(container: Container, position: Position): Work<void> {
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
      if (child) yield* this.#members(child, inner);
      else this.#pair(container, at, inner);
      if (!child && this.#ends.length % FIELDS_PER_STEP === 0) yield;
      container.close(at);
      if (notation !== 'named') earliest = this.#lastSlot;
    }
  }

  #pair({ source, values }: Container, at: number, { key, sent, earliest }: Position): void {
    const value = values[at] as Value;
    const tree = this.#tree;
    const own = this.#origin(value)?.pair ?? -1;
    const replaced = sent?.pair ?? -1;
    const output = this.#output;
    if (own >= 0 && own === replaced) {
      output.copy(this.#sent, tree.start(own), tree.end(own));
    } else {
      // Every pair repeats its whole key, so many values under a long one would multiply the body.
      source.editing.countCopy(key.length);
      output.text(replaced < 0 ? key : tree.key(replaced), 'latin1');
      if (own >= 0) output.copy(this.#sent, tree.keyEnd(own), tree.end(own));
      else output.text(`=${encode(textOf(source, value) ?? '')}`, 'latin1');
    }
    const slot = Math.max(earliest, own >= 0 ? own : replaced >= 0 ? replaced : this.#lastSlot);
    this.meter.addObjects(PAIR_BYTES);
    output.byte(0x26);
    this.#ends.push(output.length);
    this.#slots.push(slot);
    this.#isInOrder &&= slot >= this.#lastSlot;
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
