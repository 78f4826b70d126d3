import { JsonError } from '../json/error.js';
import type { Output } from '../json/output.js';
import type { SourceOptions } from '../json/source.js';
import { TAPE, type Token } from '../json/tape.js';
import type { Work } from '../json/work.js';
import { decode, decodeToJson } from './encoding.js';
import { FormField } from './field.js';

const { TOKEN_SIZE } = TAPE;

/** Two bytes of a form can make a field, which takes FIELD_BYTES of memory. */
const MAX_FIELDS = 200_000;
const FIELD_BYTES = 192;

/** How many fields or pairs are handled between two places where the work can pause. */
export const FIELDS_PER_STEP = 512;

const BRACKETED = /^([^[]+)\[(.*)\]$/s;

/** The pairs of a form, grouped by their bracketed keys. */
export class FormTree {
  readonly root = new FormField(undefined, '');
  /** Whether a key has a percent-encoded bracket. */
  encodesBrackets = false;
  /** The offset after each `key=value` pair. */
  readonly #pairEnds: readonly number[];
  /** The field for each token of the JSON, in order, with a gap for each key. */
  readonly #fields: (FormField | undefined)[] = [];
  #size = 0;

  constructor(
    readonly bytes: Buffer,
    private readonly options: SourceOptions,
  ) {
    this.#pairEnds = pairEndsOf(bytes);
  }

  /** Reads the form, and writes it to `json` as JSON whose values are all strings. */
  *read(json: Output): Work<void> {
    for (let position = 0; position < this.#pairEnds.length; position++) {
      const key = this.key(position);
      this.encodesBrackets ||= /%5b/i.test(key);
      if (this.start(position) < this.end(position))
        this.#add(splitKey(decode(key), this.options.maxDepth), position);
      if ((position + 1) % FIELDS_PER_STEP === 0) yield;
    }
    yield* this.#write(this.root, json);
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

  fieldAt(token: Token): FormField | undefined {
    return this.#fields[token / TOKEN_SIZE];
  }

  #add(names: readonly string[], pair: number): void {
    let field = this.root;
    for (let at = 0; at < names.length - 1; at++) {
      const notation = names[at + 1] === '' ? 'appended' : 'named';
      const known =
        field.notation === 'named' ? field.member(names[at] as string) : openItem(field, names, at + 1);
      // A key that is used in two ways, as in `a=1&a[b]=2`, becomes a duplicate key.
      field =
        known && known.pair < 0 && known.notation === notation ? known : this.#addField(field, names[at]);
      field.notation = notation;
    }
    const earlier = field.notation === 'named' ? field.member(names.at(-1) as string) : undefined;
    if (earlier && earlier.pair >= 0) {
      earlier.notation = 'repeated';
      this.#addField(earlier).pair = earlier.pair;
      earlier.pair = -1;
    }
    this.#addField(earlier?.notation === 'repeated' ? earlier : field, names.at(-1)).pair = pair;
  }

  #addField(parent: FormField, name = ''): FormField {
    if (++this.#size > MAX_FIELDS) throw tooManyFields();
    this.options.meter.addObjects(FIELD_BYTES + 2 * name.length);
    return new FormField(parent, parent.notation === 'named' ? name : String(parent.members.length));
  }

  *#write(group: FormField, json: Output): Work<void> {
    this.#fields.push(group);
    const items = group.items();
    json.byte(items ? 0x5b : 0x7b);
    for (const [at, member] of (items ?? group.members).entries()) {
      if (at > 0) json.byte(0x2c);
      if (!items) {
        json.text(`${JSON.stringify(member.name)}:`);
        this.#fields.push(undefined);
      }
      if (member.pair < 0) {
        yield* this.#write(member, json);
        continue;
      }
      this.#fields.push(member);
      decodeToJson(this.bytes, this.keyEnd(member.pair) + 1, this.end(member.pair), json);
      if ((member.pair + 1) % FIELDS_PER_STEP === 0) yield;
    }
    json.byte(items ? 0x5d : 0x7d);
  }
}

/** The offset after each pair of a form. Throws `JsonError` if there are too many. */
export function pairEndsOf(form: Buffer): number[] {
  const ends: number[] = [];
  for (let start = 0; start <= form.length; ) {
    const separator = form.indexOf(0x26, start);
    const end = separator < 0 ? form.length : separator;
    if (ends.push(end) > MAX_FIELDS) throw tooManyFields();
    start = end + 1;
  }
  return ends;
}

/**
 * The list item that the next pair belongs to. In `a[][b]=1&a[][c]=2`, the last item takes pairs until a key
 * repeats.
 */
function openItem(list: FormField, names: readonly string[], from: number): FormField | undefined {
  const last = list.members.at(-1);
  let field = last;
  for (let at = from; field && at < names.length; at++) {
    if (names[at] === '') return last;
    field = field.member(names[at] as string);
  }
  return field ? undefined : last;
}

/** Splits `a[b][c]` into its names. A key whose brackets do not pair up is one plain name. */
function splitKey(key: string, maxDepth: number): string[] {
  const [, first, rest] = BRACKETED.exec(key) ?? [];
  const names = rest?.split('][', maxDepth);
  if (first === undefined || !names || names.some((name) => /[[\]]/.test(name))) return [key];
  if (names.length >= maxDepth) throw new JsonError('depth', `the form nests deeper than ${maxDepth} levels`);
  return [first, ...names];
}

function tooManyFields(): JsonError {
  return new JsonError('depth', `the form has more than ${MAX_FIELDS} fields`);
}
