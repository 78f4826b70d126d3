import { viewOf } from '../json/bytes.js';
import { JsonError } from '../json/error.js';
import { Output } from '../json/output.js';
import type { SourceOptions } from '../json/source.js';
import { TAPE, type Token } from '../json/tape.js';
import { BYTES_PER_STEP, type Work } from '../json/work.js';
import { decode, decodeToJson, endOfStep, isPlain } from './encoding.js';
import { type Field, Fields, MAX_FIELDS, type Name, type PlainName, ROOT, tooManyFields } from './fields.js';

const { TOKEN_SIZE } = TAPE;

/** How many fields are handled between two places where the work can pause. */
export const FIELDS_PER_STEP = 512;

const BRACKETED = /^([^[]+)\[(.*)\]$/s;

/** The most bytes by which a field is longer in JSON than in a form, apart from escapes. */
const JSON_BYTES_PER_FIELD = 6;

/** The pairs of a form, grouped by their bracketed keys. */
export class FormTree {
  readonly fields: Fields;
  /** Whether a key has a percent-encoded bracket. */
  encodesBrackets = false;
  /** The offset after each `key=value` pair. */
  readonly #pairEnds: Int32Array;
  /** The field for each token of the JSON, in order, with a gap for each key. */
  #byToken: Int32Array | undefined = undefined;
  #tokens = 0;

  private constructor(
    readonly bytes: Buffer,
    private readonly options: SourceOptions,
    { pairs, brackets }: Counts,
  ) {
    this.fields = new Fields(pairs + brackets, bytes.length, options.meter);
    this.#pairEnds = this.#allocate(pairs);
  }

  static *read(bytes: Buffer, options: SourceOptions): Work<FormTree> {
    const counts = { pairs: 1, brackets: 0 };
    for (let at = 0; at < bytes.length; at += BYTES_PER_STEP) {
      if (at > 0) yield;
      count(bytes, at, counts);
      if (counts.pairs > MAX_FIELDS) throw tooManyFields();
    }
    const tree = new FormTree(bytes, options, counts);
    for (let pair = 0; pair < counts.pairs; ) {
      if (pair > 0) yield;
      pair = tree.#readPairs(pair);
    }
    return tree;
  }

  /** The form as JSON whose values are all strings. */
  *toJson(): Work<Buffer> {
    const { size } = this.fields;
    const json = new Output(this.bytes.length + JSON_BYTES_PER_FIELD * size, this.options.meter);
    this.#byToken = this.#allocate(2 * size);
    yield* this.#write(ROOT, json);
    return json.toBytes();
  }

  start(pair: number): number {
    return pair === 0 ? 0 : this.end(pair - 1) + 1;
  }

  /** The offset of a pair's `=`, or its end if it has none. */
  keyEnd(pair: number): number {
    const end = this.end(pair);
    let at = this.start(pair);
    while (at < end && this.bytes[at] !== 0x3d) at++;
    return at;
  }

  end(pair: number): number {
    return this.#pairEnds[pair] as number;
  }

  /** A pair's key as it was sent, one character for each byte. */
  key(pair: number): string {
    return this.bytes.toString('latin1', this.start(pair), this.keyEnd(pair));
  }

  /** Undefined for a token that an edit has added. */
  fieldAt(token: Token): Field | undefined {
    return token < this.#tokens * TOKEN_SIZE ? this.#byToken?.[token / TOKEN_SIZE] : undefined;
  }

  #allocate(length: number): Int32Array {
    this.options.meter.addBuffer(length * Int32Array.BYTES_PER_ELEMENT);
    return new Int32Array(length);
  }

  /** Reads pairs from `first` to the end of a step, and returns the next one. */
  #readPairs(first: number): number {
    const { bytes, fields } = this;
    const [lastByte, lastField] = [this.start(first) + BYTES_PER_STEP, fields.size + FIELDS_PER_STEP];
    const name: PlainName = { form: viewOf(bytes), start: 0, end: 0 };
    let pair = first;
    for (; pair < this.#pairEnds.length && fields.size < lastField && this.start(pair) < lastByte; pair++) {
      const separator = bytes.indexOf(0x26, this.start(pair));
      this.#pairEnds[pair] = separator < 0 ? bytes.length : separator;
      if (this.start(pair) === this.end(pair)) continue;
      name.start = this.start(pair);
      name.end = this.keyEnd(pair);
      if (isPlain(bytes, name.start, name.end)) this.#addValue(ROOT, name, pair);
      else this.#add(pair);
    }
    return pair;
  }

  #add(pair: number): void {
    const { fields } = this;
    const key = this.key(pair);
    this.encodesBrackets ||= /%5b/i.test(key);
    const names = splitKey(decode(key), this.options.maxDepth);
    let group = ROOT;
    for (let at = 0; at < names.length - 1; at++) {
      const name = names[at] as string;
      const notation = names[at + 1] === '' ? 'appended' : 'named';
      const known =
        fields.notation(group) === 'named'
          ? fields.member(group, name)
          : this.#openItem(group, names, at + 1);
      // A key that is used in two ways, as in `a=1&a[b]=2`, becomes a duplicate key.
      const fits = known && fields.pair(known) < 0 && fields.notation(known) === notation;
      group = fits ? known : fields.toGroup(fields.add(group, name, pair), notation);
    }
    this.#addValue(group, names.at(-1) as string, pair);
  }

  #addValue(group: Field, name: Name, pair: number): void {
    const { fields } = this;
    const earlier = fields.notation(group) === 'named' ? fields.member(group, name) : undefined;
    const earlierPair = earlier ? fields.pair(earlier) : -1;
    if (earlier && earlierPair >= 0) fields.add(fields.toGroup(earlier, 'repeated'), name, earlierPair);
    fields.add(earlier && fields.notation(earlier) === 'repeated' ? earlier : group, name, pair);
  }

  /**
   * The list item that the next pair belongs to. In `a[][b]=1&a[][c]=2`, the last item takes pairs until a key
   * repeats.
   */
  #openItem(list: Field, names: readonly string[], from: number): Field | undefined {
    const last = this.fields.last(list);
    let field = last;
    for (let at = from; field && at < names.length; at++) {
      if (names[at] === '') return last;
      field = this.fields.member(field, names[at] as string);
    }
    return field ? undefined : last;
  }

  *#write(group: Field, json: Output): Work<void> {
    const { fields, bytes } = this;
    const isNamed = fields.notation(group) === 'named';
    const first = fields.first(group);
    const isNumbered = isNamed && group !== ROOT && (yield* this.#isNumbered(group));
    const isList = isNumbered || !isNamed;
    this.#addToken(group);
    json.byte(isList ? 0x5b : 0x7b);
    for (let each = first, at = 0; each; each = fields.next(each), at++) {
      const member = isNumbered ? (fields.member(group, String(at)) as Field) : each;
      if (member % FIELDS_PER_STEP === 0) yield;
      if (at > 0) json.byte(0x2c);
      if (!isList) {
        fields.writeName(member, json);
        json.byte(0x3a);
        this.#tokens++;
      }
      const pair = fields.pair(member);
      if (pair < 0) {
        yield* this.#write(member, json);
        continue;
      }
      this.#addToken(member);
      json.byte(0x22);
      for (let start = this.keyEnd(pair) + 1, end = this.end(pair); start < end; ) {
        const stop = endOfStep(bytes, start, end);
        decodeToJson(bytes, start, stop, json);
        if (stop - start > BYTES_PER_STEP / 4) yield;
        start = stop;
      }
      json.byte(0x22);
    }
    json.byte(isList ? 0x5d : 0x7d);
  }

  #addToken(field: Field): void {
    (this.#byToken as Int32Array)[this.#tokens++] = field;
  }

  /** Whether the names of a group are the positions of a list. With gaps, as in `a[999999999]`, they are only keys. */
  *#isNumbered(group: Field): Work<boolean> {
    const { fields } = this;
    for (let each = fields.first(group), at = 0; each; each = fields.next(each), at++) {
      if (!fields.member(group, String(at))) return false;
      if ((at + 1) % FIELDS_PER_STEP === 0) yield;
    }
    return true;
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

/** Splits `a[b][c]` into its names. A key whose brackets do not pair up is one plain name. */
function splitKey(key: string, maxDepth: number): string[] {
  if (!key.endsWith(']')) return [key];
  const [, first, rest] = BRACKETED.exec(key) ?? [];
  const names = rest?.split('][', maxDepth);
  if (first === undefined || !names || names.some((name) => /[[\]]/.test(name))) return [key];
  if (names.length >= maxDepth) throw new JsonError('depth', `the form nests deeper than ${maxDepth} levels`);
  return [first, ...names];
}
