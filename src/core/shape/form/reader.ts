import type { SourceOptions } from '../json/token-source.js';
import { BYTES_PER_STEP, type Work } from '../json/work.js';
import { decode } from './encoding.js';
import { FIELDS_PER_STEP, type Field, Fields, MAX_FIELDS, ROOT, SLOT, tooManyFields } from './fields.js';
import { KeyNames, type NameReader } from './names.js';
import { pairEnd } from './pairs.js';

const { CONTENT, LINK } = SLOT;

/** Groups the pairs of a form by their bracketed keys. The fields are numbered in the order in which they come. */
export class FormReader {
  readonly fields: Fields;
  readonly keys: KeyNames;
  /** How many pairs have been read, with the empty ones. */
  pairs = 0;
  /** The offset of the next pair. */
  #at = 0;

  private constructor(
    private readonly form: Buffer,
    names: number,
    { meter, maxDepth }: SourceOptions,
  ) {
    this.fields = new Fields(form, names, meter);
    this.keys = new KeyNames(form, maxDepth);
  }

  static *read(form: Buffer, options: SourceOptions): Work<FormReader> {
    const counts = { pairs: 1, brackets: 0 };
    for (let at = 0; at < form.length; at += BYTES_PER_STEP) {
      if (at > 0) yield;
      count(form, at, counts);
      if (counts.pairs > MAX_FIELDS) throw tooManyFields();
    }
    const reader = new FormReader(form, counts.pairs + counts.brackets, options);
    while (!reader.#readPairs()) yield;
    return reader;
  }

  /** Reads pairs up to the end of a step. Returns whether the form has ended. */
  #readPairs(): boolean {
    const { form, fields } = this;
    const lastByte = Math.min(this.#at + BYTES_PER_STEP, form.length);
    for (const lastField = fields.size + FIELDS_PER_STEP; fields.size < lastField && this.#at < lastByte; ) {
      const end = pairEnd(form, this.#at);
      if (end > this.#at) this.#addPair();
      this.#at = end + 1;
      this.pairs++;
    }
    return this.#at >= form.length;
  }

  #addPair(): void {
    const { fields, keys } = this;
    keys.split(this.#at);
    let group = ROOT;
    for (let at = 0; at < keys.count - 1; at++) {
      const notation = keys.isEmpty(at + 1) ? 'appended' : 'named';
      const known = fields.isNamed(group)
        ? fields.member(group, keys.name(at))
        : this.#openItem(group, at + 1);
      // A key that is used in two ways, as in `a=1&a[b]=2`, becomes a duplicate key.
      const fits = known && fields.isGroup(known) && fields.notation(known) === notation;
      group = fits ? known : fields.toGroup(fields.add(group, keys.name(at), this.pairs), notation);
    }
    this.#addValue(group, keys.name(keys.count - 1));
  }

  #addValue(group: Field, name: NameReader): void {
    const { fields } = this;
    const earlier = fields.isNamed(group) ? fields.member(group, name) : undefined;
    if (earlier && !fields.isGroup(earlier)) {
      const pair = fields.get(earlier, CONTENT);
      fields.add(fields.toGroup(earlier, 'repeated'), fields.name(earlier), pair);
    }
    fields.add(earlier && fields.notation(earlier) === 'repeated' ? earlier : group, name, this.pairs);
  }

  /**
   * The list item that the pair belongs to, by the names of its key from `from` on. In `a[][b]=1&a[][c]=2`, the last item
   * takes pairs until a key repeats.
   */
  #openItem(list: Field, from: number): Field | undefined {
    const { fields, keys } = this;
    const last = fields.get(list, CONTENT) || undefined;
    let field = last;
    for (let at = from; field && at < keys.count; at++) {
      if (keys.isEmpty(at)) return last;
      field = fields.isNamed(field) ? fields.member(field, keys.name(at)) : this.#item(field, keys.name(at));
    }
    return field ? undefined : last;
  }

  /** The item of a list at the position that `name` spells. */
  #item(list: Field, name: NameReader): Field | undefined {
    const { fields } = this;
    const position = Number(decode(this.form, name.start, name.end()));
    if (!Number.isInteger(position) || position < 0) return undefined;
    const last = fields.get(list, CONTENT);
    let item = fields.get(last, LINK);
    for (let at = 0; at < position; at++, item = fields.get(item, LINK)) if (item === last) return undefined;
    return item;
  }
}

interface Counts {
  pairs: number;
  /** At least as many as there are opening brackets, plain or encoded. */
  brackets: number;
}

/** Adds what one step of a form has to `counts`. */
function count(form: Buffer, start: number, counts: Counts): void {
  const end = Math.min(start + BYTES_PER_STEP, form.length);
  for (let at = start; at < end; at++) {
    const byte = form[at];
    if (byte === 0x26) counts.pairs++;
    else if (byte === 0x5b || (byte === 0x25 && form[at + 1] === 0x35)) counts.brackets++;
  }
}
