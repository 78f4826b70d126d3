import { JsonError } from '../json/error.js';
import type { Token } from '../json/source.js';
import { TAPE } from '../json/tape.js';

const { TOKEN_SIZE } = TAPE;

/** Two bytes of a form can make a field, which takes a hundred times that in memory. */
const MAX_FIELDS = 200_000;

const BRACKETED = /^([^[]+)\[(.*)\]$/s;
const POSITION = /^(0|[1-9]\d{0,8})$/;

/** How a field tells its members apart: `a[b]` or `a[0]`, `a[]`, or `a=1&a=2`. */
export type Notation = 'named' | 'appended' | 'repeated';

/** One value of a form, or a group of them. */
export class FormField {
  /** For a value, the position of its pair in the form. -1 for a group. */
  pair = -1;
  notation: Notation = 'named';
  readonly members: FormField[] = [];
  #byName: Map<string, FormField> | undefined = undefined;

  constructor(
    readonly parent: FormField | undefined,
    /** Its key, or its position in a list. */
    readonly name: string,
  ) {
    if (!parent) return;
    parent.members.push(this);
    if (parent.notation !== 'named') return;
    parent.#byName ??= new Map();
    parent.#byName.set(name, this);
  }

  member(name: string): FormField | undefined {
    return this.notation === 'named' ? this.#byName?.get(name) : this.members[Number(name)];
  }

  /** The members in order, if they form a list. With gaps, as in `a[999999999]`, positions are only keys. */
  items(): readonly FormField[] | undefined {
    const { members } = this;
    if (this.notation !== 'named') return members;
    const isDense = members.every(({ name }) => POSITION.test(name) && Number(name) < members.length);
    if (!this.parent || !isDense || this.#byName?.size !== members.length) return undefined;
    return members.map((_, at) => this.member(String(at)) as FormField);
  }
}

/** The pairs of a form, grouped by their bracketed keys. */
export class FormTree {
  /** The `key=value` pairs as they were sent, one character for each byte. */
  readonly pairs: readonly string[];
  readonly root = new FormField(undefined, '');
  readonly json: string;
  /** The field for each token of `json`, in order, with a gap for each key. */
  readonly #fields: (FormField | undefined)[] = [];
  #size = 0;

  constructor(bytes: Buffer, maxDepth: number) {
    this.pairs = bytes.toString('latin1').split('&', MAX_FIELDS + 1);
    if (this.pairs.length > MAX_FIELDS) throw tooManyFields();
    for (const [position, pair] of this.pairs.entries()) {
      if (pair !== '') this.#add(splitKey(decode(keyOf(pair)), maxDepth), position);
    }
    const pieces: string[] = [];
    this.#write(this.root, pieces);
    this.json = pieces.join('');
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
    return new FormField(parent, parent.notation === 'named' ? name : String(parent.members.length));
  }

  #write(field: FormField, pieces: string[]): void {
    this.#fields.push(field);
    if (field.pair >= 0) {
      const pair = this.pairs[field.pair] as string;
      pieces.push(JSON.stringify(decode(pair.slice(keyOf(pair).length + 1))));
      return;
    }
    const items = field.items();
    pieces.push(items ? '[' : '{');
    for (const [at, member] of (items ?? field.members).entries()) {
      if (at > 0) pieces.push(',');
      if (!items) {
        pieces.push(JSON.stringify(member.name), ':');
        this.#fields.push(undefined);
      }
      this.#write(member, pieces);
    }
    pieces.push(items ? ']' : '}');
  }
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

export function keyOf(pair: string): string {
  const end = pair.indexOf('=');
  return end < 0 ? pair : pair.slice(0, end);
}

/** Splits `a[b][c]` into its names. A key whose brackets do not pair up is one plain name. */
function splitKey(key: string, maxDepth: number): string[] {
  const [, first, rest] = BRACKETED.exec(key) ?? [];
  const names = rest?.split('][', maxDepth);
  if (first === undefined || !names || names.some((name) => /[[\]]/.test(name))) return [key];
  if (names.length >= maxDepth) throw new JsonError('depth', `the form nests deeper than ${maxDepth} levels`);
  return [first, ...names];
}

/** Percent-decodes by the URL Standard, §5.1: a stray % stands for itself. */
function decode(text: string): string {
  if (!/[%+\x80-\xff]/.test(text)) return text;
  const bytes = text
    .replaceAll('+', ' ')
    .replace(/%[\da-f]{2}/gi, (code) => String.fromCharCode(Number.parseInt(code.slice(1), 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

function tooManyFields(): JsonError {
  return new JsonError('depth', `the form has more than ${MAX_FIELDS} fields`);
}
