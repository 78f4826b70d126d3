import { viewOf } from '../json/bytes.js';
import { CHANGED, Container, type Value } from '../json/container.js';
import { JsonError } from '../json/error.js';
import { Key } from '../json/key.js';
import { searchMembers, searchSpan } from '../json/lists.js';
import { Literal } from '../json/literal.js';
import { Output } from '../json/output.js';
import { Span } from '../json/span.js';
import { TAPE, type Token } from '../json/tape.js';
import { lookUp, textOf } from '../json/value.js';
import { visitEdited, willChange } from '../json/visit-spans.js';
import type { Work } from '../json/work.js';
import { encode, writeEncoded } from './encoding.js';
import { FIELDS_PER_STEP, type Field, type Fields, type Notation, ROOT, SLOT } from './fields.js';
import { NameReader } from './names.js';
import { PairOrder } from './order.js';
import { keyEnd, pairEnd, pairStart } from './pairs.js';
import { type FormSource, fieldOf } from './source.js';

const { TOKEN_SIZE } = TAPE;
const { NAME, CONTENT } = SLOT;

const FIRST = [new Key('0', 0)];

/** The key of a member. A list item has none. */
type MemberKey = Token | Key | undefined;

/** An object or a list whose members are being written. */
interface Group {
  /** Undefined for the root. */
  readonly parent: Group | undefined;
  readonly key: MemberKey;
  /** The encoded key, like `a[0][b]`. It is made when a pair needs it, which one that is copied does not. */
  wholeKey: string | undefined;
  /** The whole key that the items of a list share, unless they are numbered. It too is made when it is needed. */
  itemKey: string | undefined;
  readonly notation: Notation;
  /** The field that the original form had in this place, if it has the same notation. */
  readonly sent: Field | undefined;
  /** The position of the member that is being written. */
  at: number;
  /** The member of `sent` at that position. */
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
  readonly #nameReader = new NameReader();
  #steps = 0;

  /** `pairs` and `encodesBrackets` tell of the original form. */
  constructor(
    private readonly source: FormSource,
    pairs: number,
    encodesBrackets: boolean,
  ) {
    const { fields, options } = source;
    this.#fields = fields;
    this.#sent = viewOf(fields.form);
    this.#brackets = encodesBrackets ? ['%5B', '%5D'] : ['[', ']'];
    this.#output = new Output(fields.form.length, options.meter);
    this.#order = new PairOrder(pairs, options.meter);
  }

  /** The source cannot be read afterwards. */
  *write(holder: Container): Work<Buffer> {
    const root = holder.open(0);
    if (!root?.keys) throw new JsonError('value', 'a form cannot hold a body that is not an object');
    yield* this.#group(root, ROOT, undefined, undefined);
    // Edits also run on what a later edit dropped, so that errors and counts do not depend on a body's size.
    for (const span of this.source.editing.deferred ?? [])
      yield* searchSpan(this.source, span as Span<Container>, () => false);
    const pairs = this.#output.toBytes();
    yield* this.#order.sort(pairs, this.#fields);
    return pairs.subarray(0, -1);
  }

  /** Writes an object or a list in the place of `replaced`. Returns false, so that a visit of a span goes on. */
  *#group(
    container: Container,
    replaced: Field | undefined,
    key: MemberKey,
    parent: Group | undefined,
  ): Work<false> {
    const place =
      container.isLarge && parent ? yield* this.#finalPlace(container, replaced, key, parent) : replaced;
    const notation = container.keys ? 'named' : yield* this.#notation(container, place);
    const sent = place !== undefined && this.#fields.notation(place) === notation ? place : undefined;
    const sentItem = sent === undefined ? undefined : this.#within(sent, sent + 1);
    const earliest = parent?.earliest ?? 0;
    const group: Group = {
      parent,
      key,
      wholeKey: undefined,
      itemKey: undefined,
      notation,
      sent,
      at: 0,
      sentItem,
      earliest,
    };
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
    if (parent) this.#advance(parent);
    return false;
  }

  #span(span: Span<Container>, key: MemberKey, group: Group): Work<boolean> {
    span.retire();
    return visitEdited(this.source, span, (holder, member) => {
      this.hasChanged ||= holder.token === CHANGED;
      return this.#member(holder, 0, span.holds === 'entries' ? member : key, group);
    });
  }

  /** Writes a value at once. For an object or a list, returns the work to write it. */
  #member(parent: Container, index: number, key: MemberKey, group: Group): Work<false> | false {
    const child = parent.open(index);
    const value = parent.values[index] as Value;
    const sent = this.#sentMember(value, key, group);
    if (child) return this.#group(child, sent, key, group);
    this.#pair(value, sent, key, group);
    this.#advance(group);
    return false;
  }

  /** Goes on to a group's next member. */
  #advance(group: Group): void {
    const { sent, sentItem } = group;
    group.at++;
    if (sentItem) group.sentItem = this.#within(sent as Field, this.#fields.after(sentItem));
    if (group.notation !== 'named') group.earliest = this.#order.lastSlot;
  }

  #within(group: Field, field: Field): Field | undefined {
    return field < this.#fields.after(group) ? field : undefined;
  }

  #pair(value: Value, sent: Field | undefined, key: MemberKey, group: Group): void {
    const fields = this.#fields;
    const own = this.#origin(value);
    const replaced = sent === undefined || fields.isGroup(sent) ? undefined : sent;
    if (own && own === replaced) {
      this.#copy(own, pairStart, pairEnd);
    } else {
      const wholeKey = this.#wholeKey(key, group);
      // Every pair repeats its whole key, so many values under a long one would multiply the body.
      this.source.editing.countCopy(wholeKey.length);
      if (replaced) this.#copy(replaced, pairStart, keyEnd);
      else this.#output.text(wholeKey, 'latin1');
      if (own) this.#copy(own, keyEnd, pairEnd);
      else this.#newValue(value);
    }
    this.#output.byte(0x26);
    const place = own ?? replaced;
    this.#order.add(Math.max(group.earliest, place ? fields.get(place, CONTENT) : this.#order.lastSlot));
  }

  /** Copies the part of a value's original pair that lies between two of its bounds. */
  #copy(value: Field, start: typeof pairStart, end: typeof pairEnd): void {
    const { form } = this.#fields;
    const at = this.#fields.get(value, NAME);
    this.#output.copy(this.#sent, start(form, at), end(form, at));
  }

  #newValue(value: Value): void {
    this.#output.byte(0x3d);
    const bytes = value instanceof Literal ? value.encoded.plainBytes() : undefined;
    writeEncoded(bytes ?? textOf(this.source, value) ?? '', this.#output);
  }

  /** The field that the original form had in the place of the group's next member. */
  #sentMember(value: Value, key: MemberKey, group: Group): Field | undefined {
    const { sent } = group;
    const fields = this.#fields;
    if (sent === undefined) return undefined;
    if (key === undefined && fields.isList(sent)) return group.sentItem;
    const origin = this.#origin(value);
    const isSibling = origin && fields.parent(origin) === sent;
    if (isSibling && typeof key === 'number' && value === key + TOKEN_SIZE) return origin;
    const name = this.#name(key, group);
    // Of members with the same name, only one that is unchanged keeps a place of its own.
    return isSibling && fields.name(origin).equals(name) ? origin : fields.member(sent, name);
  }

  /** Corrects `#sentMember` for a large value, which its deferred edits may yet change. */
  *#finalPlace(
    value: Container,
    sent: Field | undefined,
    key: MemberKey,
    group: Group,
  ): Work<Field | undefined> {
    if (sent === undefined || group.notation !== 'named') return sent;
    const last = this.#fields.member(group.sent as Field, this.#name(key, group));
    return last !== sent && (yield* this.#willChange(value)) ? last : sent;
  }

  /** A list keeps the notation that it came in. Parsers disagree on `a[][b]`, so that is never introduced. */
  *#notation(list: Container, sent: Field | undefined): Work<Notation> {
    const model = sent !== undefined && this.#origin(list) === sent ? sent : yield* this.#modelOf(list, sent);
    const notation = model === undefined ? 'named' : this.#fields.notation(model);
    if (model === undefined || notation === 'named' || this.#fields.holdsGroups(model)) return notation;
    const isGroup = (item: Value): boolean =>
      typeof item === 'number' ? this.source.isContainer(item) : item instanceof Container;
    return (yield* searchMembers(list, isGroup)) ? 'named' : notation;
  }

  /** The field whose notation a list takes, if the list has changed or moved. */
  *#modelOf(list: Container, sent: Field | undefined): Work<Field | undefined> {
    const own = (yield* this.#finalOrigin(list)) ?? sent;
    if (own !== undefined) return own;
    const first = lookUp(this.source, list, FIRST);
    const item = first === undefined ? undefined : yield* this.#finalOrigin(first);
    return item === undefined ? undefined : this.#fields.parent(item);
  }

  #name(key: MemberKey, { at }: Group): NameReader {
    if (typeof key === 'number') return this.#fields.name(fieldOf(key), this.#nameReader);
    return key ? this.#nameReader.openText(key.text) : this.#nameReader.openPosition(at);
  }

  /** The whole encoded key of the group's next member. */
  #wholeKey(key: MemberKey, group: Group): string {
    const { parent, notation, at } = group;
    if (!parent) return this.#encodedName(key, at);
    group.wholeKey ??= this.#wholeKey(group.key, parent);
    const [open, close] = this.#brackets;
    if (notation === 'named') return group.wholeKey + open + this.#encodedName(key, at) + close;
    group.itemKey ??= notation === 'repeated' ? group.wholeKey : group.wholeKey + open + close;
    return group.itemKey;
  }

  #encodedName(key: MemberKey, position: number): string {
    return encode(typeof key === 'number' ? this.source.string(key) : (key?.text ?? String(position)));
  }

  /** The field that an unedited value came from. A large value may still have deferred edits. */
  #origin(value: Value): Field | undefined {
    const token = value instanceof Container ? value.token : value;
    return typeof token === 'number' && token >= 0 ? this.source.fieldAt(token) : undefined;
  }

  /** Like `#origin`, once the deferred edits have run. */
  *#finalOrigin(value: Value): Work<Field | undefined> {
    const origin = this.#origin(value);
    return origin !== undefined && (yield* this.#willChange(value)) ? undefined : origin;
  }

  /** A change is noted here, because `lookUp` may run its edit before the span is visited. */
  *#willChange(value: Value): Work<boolean> {
    const isChanged = yield* willChange(this.source, value);
    this.hasChanged ||= isChanged;
    return isChanged;
  }
}
