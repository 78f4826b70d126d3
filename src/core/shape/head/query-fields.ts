import { unescape as percentDecode } from 'node:querystring';
import qs from 'qs';
import type { Fields } from './fields.js';
import { MAX_SLOT_LENGTH, type Plain } from './fields.js';
import type { ValueMap } from './value-map.js';

/** The length of a URL bounds the pairs, so none is dropped and no list is turned into an object. */
const PARSE_OPTIONS = {
  depth: 32,
  arrayLimit: 2 ** 16,
  parameterLimit: Number.POSITIVE_INFINITY,
  plainObjects: true,
};

interface Pair {
  /** The decoded name. */
  name: string;
  /** The pair as it was sent: `name=value`. */
  text: string;
}

/** A query in which the pairs that no edit names keep their spelling and their order. */
export class QueryFields implements Fields {
  #pairs: Pair[];

  constructor(query: string) {
    this.#pairs =
      query === ''
        ? []
        : query.split('&').map((text) => ({ name: decode(text.split('=', 1)[0] as string), text }));
  }

  has(name: string): boolean {
    return this.#pairs.some((pair) => isUnder(pair, name));
  }

  texts(name: string): string[] {
    return this.#pairs.filter((pair) => isUnder(pair, listName(name))).map(textOf);
  }

  read(name: string): Plain | undefined {
    const list = listName(name);
    const pairs = this.#pairs.filter((pair) => isUnder(pair, list));
    if (pairs.length === 0) return undefined;
    // `name` may have brackets of its own, so a plain key takes its place.
    const text = pairs
      .map((pair) => `v${encode(pair.name.slice(list.length))}=${encode(textOf(pair))}`)
      .join('&');
    const value = qs.parse(text, PARSE_OPTIONS).v as Plain;
    return list !== name && typeof value === 'string' ? [value] : value;
  }

  write(name: string, value: Plain): boolean {
    const list = listName(name);
    const isFlat = [value].flat().every((item) => typeof item === 'string');
    const arrayFormat = isFlat ? (list === name ? 'repeat' : 'brackets') : 'indices';
    const text = qs.stringify(
      { [list]: list === name ? value : [value].flat() },
      { arrayFormat, encoder: encode },
    );
    if (text.length > MAX_SLOT_LENGTH) return false;
    this.remove(list);
    this.#pairs.push(...new QueryFields(text).#pairs);
    return true;
  }

  add(name: string, value: string): void {
    this.#pairs.push({ name, text: `${encode(name)}=${encode(value)}` });
  }

  append(name: string, member: string): void {
    const list = listName(name);
    const pairs = this.#pairs.filter((pair) => isUnder(pair, list));
    if (pairs.some((pair) => textOf(pair).split(',').includes(member))) return;
    const last = pairs.at(-1);
    if (!last) this.add(name, member);
    // Some parsers refuse a list that mixes `a[0]` and `a[]`.
    else if (list !== name) this.add(isNumbered(pairs, list) ? `${list}[${pairs.length}]` : name, member);
    else if (last.name !== name) this.add(`${name}[]`, member);
    else if (valuePart(last).length > 1) last.text += `,${encode(member)}`;
    else last.text = `${encode(name)}=${encode(member)}`;
  }

  rename(from: string, to: string): void {
    this.#pairs = this.#pairs.filter((pair) => isUnder(pair, from) || !isUnder(pair, to));
    for (const pair of this.#pairs.filter((each) => isUnder(each, from)))
      setName(pair, to + pair.name.slice(from.length));
  }

  translate(name: string, map: ValueMap): boolean {
    const { separator } = map;
    const list = listName(name);
    const pairs = this.#pairs.filter((pair) => isItemOf(pair, list));
    const translate = map.newTranslator();
    const dropped = new Set<Pair>();
    let isChanged = false;
    for (const pair of pairs) {
      const value = textOf(pair);
      const items = separator === undefined ? [value] : value.split(separator);
      const results = items.flatMap((item) => translate(item) ?? []);
      const translated = results.join(separator);
      if (results.length === 0) dropped.add(pair);
      else if (translated === value) continue;
      pair.text = `${pair.text.split('=', 1)[0]}=${encode(translated)}`;
      isChanged = true;
    }
    if (dropped.size === 0) return isChanged;
    this.#pairs = this.#pairs.filter((pair) => !dropped.has(pair));
    if (isNumbered(pairs, list))
      for (const [at, pair] of pairs.filter((each) => !dropped.has(each)).entries())
        setName(pair, `${list}[${at}]`);
    return true;
  }

  remove(name: string): void {
    this.#pairs = this.#pairs.filter((pair) => !isUnder(pair, name));
  }

  toString(): string {
    return this.#pairs.map(({ text }) => text).join('&');
  }
}

/** `ids` for `ids[]`. Any other name stays as it is. */
function listName(name: string): string {
  return name.endsWith('[]') ? name.slice(0, -2) : name;
}

/** Whether a pair belongs to `name`: `ids[]` belongs to `ids`, and `filter[status]` to `filter`. */
function isUnder(pair: Pair, name: string): boolean {
  return pair.name === name || pair.name.startsWith(`${name}[`);
}

/** Whether a pair is `list`, `list[]` or like `list[0]`. */
function isItemOf(pair: Pair, list: string): boolean {
  return pair.name.startsWith(list) && /^(\[\d*\])?$/.test(pair.name.slice(list.length));
}

function isNumbered(pairs: readonly Pair[], list: string): boolean {
  return pairs.every(({ name }, at) => name === `${list}[${at}]`);
}

function setName(pair: Pair, name: string): void {
  pair.name = name;
  pair.text = encode(name) + valuePart(pair);
}

/** A pair's text from its `=` on, or nothing if it has none. */
function valuePart({ text }: Pair): string {
  return text.includes('=') ? text.slice(text.indexOf('=')) : '';
}

function textOf(pair: Pair): string {
  return decode(valuePart(pair).slice(1));
}

function decode(text: string): string {
  return percentDecode(text.replaceAll('+', ' '));
}

function encode(text: string): string {
  // A lone surrogate, which JSON can hold, would make `encodeURIComponent` throw.
  return encodeURIComponent(Buffer.from(text).toString()).replaceAll('%2C', ',');
}
