import { JsonError } from '../json/error.js';
import { MAX_TEXT_LENGTH } from '../json/tape.js';
import { BYTES_PER_STEP, type Work } from '../json/work.js';
import { JSON_LENGTHS, PercentDecoder } from './encoding.js';
import { FIELDS_PER_STEP, type Field, type Fields, ROOT, SLOT } from './fields.js';
import { NameReader } from './names.js';
import { keyEnd, pairEnd } from './pairs.js';

const { NAME, CONTENT, LINK } = SLOT;

/**
 * Puts the fields of a form in the order that they would have in JSON, and gives each the offset that it would have
 * there. This happens in the fields' own slots: see fields.ts.
 */
export function* toDocumentOrder(fields: Fields, maxDepth: number): Work<void> {
  const name = new NameReader();
  for (let field = 1; field < fields.size; field++) {
    const mayBeNumbered =
      fields.isGroup(field) && fields.isNamed(field) && fields.member(field, name.openText('0'));
    if (mayBeNumbered) yield* sortIfNumbered(fields, field, name);
    if (field % FIELDS_PER_STEP === 0) yield;
  }
  const walk = new Walk(fields, maxDepth);
  while (!walk.step()) yield;
  yield* fields.renumber();
  const offsets = new Offsets(fields);
  while (!offsets.step()) yield;
}

/** Makes a list of a group whose names are its positions. With gaps, as in `a[999999999]`, they are only keys. */
function* sortIfNumbered(fields: Fields, group: Field, name: NameReader): Work<void> {
  const last = fields.get(group, CONTENT);
  let size = 0;
  let isSorted = true;
  for (let member = ROOT, previous = last; member !== last; previous = member) {
    member = fields.get(previous, LINK);
    const item = fields.member(group, name.openPosition(size));
    if (!item) return;
    isSorted &&= item === member;
    if (++size % FIELDS_PER_STEP === 0) yield;
  }
  fields.markNumbered(group);
  if (isSorted) return;
  fields.set(group, CONTENT, 0);
  for (let at = 0; at < size; ) {
    fields.append(group, fields.member(group, name.openPosition(at)) as Field);
    if (++at % FIELDS_PER_STEP === 0) yield;
  }
}

/** Walks the tree. It leaves in each LINK the field's new number, and in each group's CONTENT the number after it. */
class Walk {
  #field: Field = ROOT;
  #count = 0;
  /** For each group that the walk is in, the member that follows it. ROOT stands for none. */
  readonly #following: Field[] = [];

  constructor(
    private readonly fields: Fields,
    private readonly maxDepth: number,
  ) {}

  /** Returns whether the walk has ended. */
  step(): boolean {
    for (const stop = this.#count + FIELDS_PER_STEP; this.#count < stop; ) {
      this.#field = this.#visit(this.#field);
      if (this.#field === ROOT) return true;
    }
    return false;
  }

  /** Returns the next field, or ROOT after the last. */
  #visit(field: Field): Field {
    const { fields } = this;
    const following = this.#following;
    let group = fields.parent(field);
    let next = field === ROOT || field === fields.get(group, CONTENT) ? ROOT : fields.get(field, LINK);
    fields.set(field, LINK, this.#count++);
    if (fields.isGroup(field)) {
      if (following.push(next) > this.maxDepth)
        throw new JsonError('depth', `the JSON nests deeper than ${this.maxDepth} levels`);
      const last = fields.get(field, CONTENT);
      if (last) return fields.get(last, LINK);
    }
    for (; next === ROOT && following.length > 0; group = fields.parent(group)) {
      fields.set(group, CONTENT, this.#count);
      next = following.pop() as Field;
    }
    return next;
  }
}

/**
 * Leaves in each LINK the offset of the field as JSON, and the whole length in that of the field after the last. Every
 * field counts with a comma, and the comma of a group's last member stands for the closing bracket.
 */
class Offsets {
  #field: Field = ROOT;
  #offset = 0;
  /** Reads the value of the field before `#field`, which may take several steps. */
  readonly #value: PercentDecoder;
  #valueEnd = 0;

  constructor(private readonly fields: Fields) {
    this.#value = new PercentDecoder(fields.form);
  }

  /** Returns whether all offsets are set. */
  step(): boolean {
    const value = this.#value;
    for (const stop = this.#offset + BYTES_PER_STEP; this.#offset < stop; ) {
      if (this.#offset > MAX_TEXT_LENGTH) throw new JsonError('size', 'is larger than 1 GB');
      let offset = this.#offset;
      for (const end = this.#valueEnd; value.at < end && offset < stop; )
        offset += JSON_LENGTHS[value.next()] as number;
      this.#offset = offset;
      if (value.at < this.#valueEnd) return false;
      this.fields.set(this.#field, LINK, offset);
      if (this.#field === this.fields.size) return true;
      this.#open(this.#field++);
    }
    return false;
  }

  /** Counts all of a field but the text of its value. */
  #open(field: Field): void {
    const { fields } = this;
    if (fields.hasKey(field)) this.#offset += fields.name(field).jsonLength() + ':'.length;
    this.#offset += fields.isGroup(field) ? '{,'.length : '"",'.length;
    if (fields.isGroup(field)) return;
    const equalsSign = keyEnd(fields.form, fields.get(field, NAME));
    this.#value.at = equalsSign + 1;
    this.#valueEnd = pairEnd(fields.form, equalsSign);
  }
}
