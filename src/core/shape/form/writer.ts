import { viewOf } from '../json/bytes.js';
import { CHANGED, Container, type Value } from '../json/container.js';
import { JsonError } from '../json/error.js';
import { Key } from '../json/key.js';
import { searchMembers, searchSpan } from '../json/lists.js';
import { Output } from '../json/output.js';
import { editMembers } from '../json/replay.js';
import type { JsonSource } from '../json/source.js';
import { Span } from '../json/span.js';
import { TAPE, type Token } from '../json/tape.js';
import { lookUp, textOf } from '../json/value.js';
import type { Work } from '../json/work.js';
import { encode } from './encoding.js';
import { type Field, type Fields, type Notation, ROOT } from './fields.js';
import { PairOrder } from './order.js';
import { FIELDS_PER_STEP, type FormTree } from './tree.js';

const { TOKEN_SIZE } = TAPE;

const FIRST = [new Key('0', 0)];

/** A place in the edited form. */
interface Position {
  /** The encoded key, like `a[0][b]`. */
  readonly key: string;
  /** The field that the original form had in this place. */
  readonly sent: Field | undefined;
}

/** An object or a list whose members are being written. */
interface Group {
  readonly position: Position;
  readonly notation: Notation;
  /** The field that the original form had in this place, if it has the same notation. */
  readonly sent: Field | undefined;
  /** The position of the next member. */
  at: number;
  /** In `a[]` and `a=1&a=2`, the item of `sent` at that position. */
  sentItem: Field | undefined;
  /** The first slot that keeps an item of `a[]` behind the one before it. */
  earliest: number;
}

/**
 * Writes an edited form, and runs its deferred edits on the way. A pair whose value is still in its place is copied as
 * it was sent.
 */
export class FormWriter {
  /** Whether a deferred edit has changed the form. */
  hasChanged = false;
  readonly #fields: Fields;
  readonly #sent: DataView;
  readonly #brackets: readonly [string, string];
  /** The pairs in the order of the tree, each followed by `&`. */
  readonly #output: Output;
  readonly #order: PairOrder;
  #steps = 0;

  constructor(
    private readonly tree: FormTree,
    private readonly source: JsonSource,
  ) {
    this.#fields = tree.fields;
    this.#sent = viewOf(tree.bytes);
    this.#brackets = tree.encodesBrackets ? ['%5B', '%5D'] : ['[', ']'];
    this.#output = new Output(tree.bytes.length, source.options.meter);
    this.#order = new PairOrder(source.options.meter);
  }

  *write(holder: Container): Work<Buffer> {
    const root = holder.open(0);
    if (!root?.keys) throw new JsonError('value', 'a form cannot hold a body that is not an object');
    yield* this.#members(root, { key: '', sent: ROOT }, 0);
    // Edits also run on what a later edit dropped, so that errors and counts do not depend on a body's size.
    for (const span of this.source.editing.deferred ?? [])
      yield* searchSpan(this.source, span as Span<Container>, () => false);
    return (yield* this.#order.sort(this.#output.toBytes())).subarray(0, -1);
  }

  *#members(container: Container, position: Position, earliest: number): Work<void> {
    const notation = container.keys ? 'named' : yield* this.#notation(container, position.sent);
    const isAsSent = position.sent !== undefined && this.#fields.notation(position.sent) === notation;
    const sent = isAsSent ? position.sent : undefined;
    const sentItem = sent === undefined ? undefined : this.#fields.first(sent);
    const group: Group = { position, notation, sent, at: 0, sentItem, earliest };
    const { keys, values } = container;
    for (let index = 0; index < values.length; index++) {
      const member = values[index];
      const work =
        member instanceof Span
          ? this.#span(member, keys?.[index], group)
          : this.#member(container, index, keys?.[index], group);
      if (work) yield* work;
      container.close(index);
      if (++this.#steps % FIELDS_PER_STEP === 0) yield;
    }
  }

  /** Edits and writes the members of a span one at a time, so that only one is ever open. */
  *#span(span: Span<Container>, key: Token | Key | undefined, group: Group): Work<void> {
    const { source } = this;
    const { meter } = source.options;
    const small = new Container(source, undefined, [span.first]);
    const { objects } = meter;
    small.token = span.first;
    span.retire();
    for (let member = span.first; member < span.end; member = span.next(member)) {
      let holder = small;
      if (source.isLarge(span.valueToken(member))) {
        holder = yield* editMembers(source, span, [member]);
      } else {
        holder.values[0] = span.valueToken(member);
        holder.run(0, span.edits);
      }
      const work = this.#member(holder, 0, span.holds === 'entries' ? member : key, group);
      if (work) yield* work;
      this.hasChanged ||= holder.token === CHANGED;
      meter.objects = objects;
      if (++this.#steps % FIELDS_PER_STEP === 0) yield;
    }
  }

  /** Writes a value at once. For an object or a list, returns the work to write it. */
  #member(
    parent: Container,
    index: number,
    key: Token | Key | undefined,
    group: Group,
  ): Work<void> | undefined {
    const child = parent.open(index);
    const value = parent.values[index] as Value;
    const sent = this.#sentMember(value, key, group);
    const work = child && this.#child(child, { key: this.#key(key, group), sent }, group);
    if (!child) this.#pair(value, sent, key, group);
    group.at++;
    if (group.sentItem) group.sentItem = this.#fields.next(group.sentItem);
    return work;
  }

  *#child(child: Container, position: Position, group: Group): Work<void> {
    yield* this.#members(child, position, group.earliest);
    if (group.notation !== 'named') group.earliest = this.#order.lastSlot;
  }

  #pair(value: Value, sent: Field | undefined, key: Token | Key | undefined, group: Group): void {
    const { tree, source } = this;
    const own = this.#pairOf(this.#origin(value));
    const replaced = this.#pairOf(sent);
    const output = this.#output;
    if (own >= 0 && own === replaced) {
      output.copy(this.#sent, tree.start(own), tree.end(own));
    } else {
      const wholeKey = this.#key(key, group);
      // Every pair repeats its whole key, so many values under a long one would multiply the body.
      source.editing.countCopy(wholeKey.length);
      output.text(replaced < 0 ? wholeKey : tree.key(replaced), 'latin1');
      if (own >= 0) output.copy(this.#sent, tree.keyEnd(own), tree.end(own));
      else output.text(`=${encode(textOf(source, value) ?? '')}`, 'latin1');
    }
    output.byte(0x26);
    const order = this.#order;
    order.add(Math.max(group.earliest, own >= 0 ? own : replaced >= 0 ? replaced : order.lastSlot));
    if (group.notation !== 'named') group.earliest = order.lastSlot;
  }

  /** The field that the original form had in the place of the group's next member. */
  #sentMember(value: Value, key: Token | Key | undefined, group: Group): Field | undefined {
    const { sent } = group;
    if (sent === undefined) return undefined;
    if (group.notation !== 'named') return group.sentItem;
    const fields = this.#fields;
    const origin = this.#origin(value);
    const isSibling = origin !== undefined && fields.parent(origin) === sent;
    if (isSibling && typeof key === 'number' && value === key + TOKEN_SIZE) return origin;
    const name = this.#name(key, group);
    const last = fields.member(sent, name);
    // Of members with the same name, only one that is unchanged keeps a place of its own.
    if (!isSibling || origin === last || fields.nameJson(origin) !== JSON.stringify(name)) return last;
    return this.#finalOrigin(value) ?? last;
  }

  /** A list keeps the notation that it came in. Parsers disagree on `a[][b]`, so that is never introduced. */
  *#notation(list: Container, sent: Field | undefined): Work<Notation> {
    const model = this.#modelOf(list, sent);
    const notation = model === undefined ? 'named' : this.#fields.notation(model);
    if (model === undefined || notation === 'named' || this.#fields.holdsGroups(model)) return notation;
    const isGroup = (item: Value): boolean =>
      typeof item === 'number' ? this.source.isContainer(item) : item instanceof Container;
    return (yield* searchMembers(list, isGroup)) ? 'named' : notation;
  }

  #modelOf(list: Container, sent: Field | undefined): Field | undefined {
    const own = this.#origin(list) === sent ? sent : (this.#finalOrigin(list) ?? sent);
    if (own !== undefined) return own;
    const first = lookUp(this.source, list, FIRST);
    const item = first === undefined ? undefined : this.#finalOrigin(first);
    return item === undefined ? undefined : this.#fields.parent(item);
  }

  #name(key: Token | Key | undefined, { at }: Group): string {
    return key === undefined ? String(at) : typeof key === 'number' ? this.source.string(key) : key.text;
  }

  /** The whole encoded key of the group's next member. */
  #key(key: Token | Key | undefined, group: Group): string {
    const { position, notation } = group;
    const [open, close] = this.#brackets;
    if (notation !== 'named') return notation === 'repeated' ? position.key : position.key + open + close;
    const name = encode(this.#name(key, group));
    return position.sent === ROOT ? name : position.key + open + name + close;
  }

  #pairOf(field: Field | undefined): number {
    return field === undefined ? -1 : Math.max(-1, this.#fields.pair(field));
  }

  /** The field that an unedited value came from. A large value may still have deferred edits. */
  #origin(value: Value): Field | undefined {
    const token = value instanceof Container ? value.token : value;
    return typeof token === 'number' && token >= 0 ? this.tree.fieldAt(token) : undefined;
  }

  /** Like `#origin`, once the deferred edits have run. That opens the value whole, so it is the last resort. */
  #finalOrigin(value: Value): Field | undefined {
    if (this.#origin(value) !== undefined) runDeferredEdits(value);
    return this.#origin(value);
  }
}

function runDeferredEdits(value: unknown): void {
  if (!(value instanceof Container && value.isLarge)) return;
  if (value.values.some((member) => member instanceof Span && member.edits.length > 0)) value.expand();
  for (const member of value.values) runDeferredEdits(member);
}
