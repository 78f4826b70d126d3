import { unescape as percentDecode } from 'node:querystring';
import type { FieldEditsConfig } from '../../../config/schema/head-operations.js';
import { headerText, listMembers, type RequestHeaders } from '../../../http/headers.js';

/** Named values: a query or a request's headers. */
export interface Fields {
  has(name: string): boolean;
  add(name: string, value: string): void;
  /** Adds a member to a comma-separated value, unless it is there. */
  extend(name: string, member: string): void;
  rename(from: string, to: string): void;
  remove(name: string): void;
}

export function compileFieldEdits(config: FieldEditsConfig): (fields: Fields) => void {
  const { rename } = config;
  const removed = [config.remove ?? []].flat();
  const defaults = Object.entries(config.default ?? {});
  const appended = Object.entries(config.append ?? {});
  return (fields) => {
    for (const name of removed) fields.remove(name);
    if (rename && fields.has(rename.from)) fields.rename(rename.from, rename.to);
    for (const [name, value] of defaults) if (!fields.has(name)) fields.add(name, value);
    for (const [name, value] of appended) {
      if (fields.has(name)) fields.extend(name, value);
      else fields.add(name, value);
    }
  };
}

export class HeaderFields implements Fields {
  constructor(private readonly headers: RequestHeaders) {}

  has(name: string): boolean {
    return headerText(this.headers, name.toLowerCase()) !== undefined;
  }

  add(name: string, value: string): void {
    this.headers[name.toLowerCase()] = value;
  }

  extend(name: string, member: string): void {
    const members = listMembers(headerText(this.headers, name.toLowerCase()));
    if (!members.includes(member)) this.add(name, [...members, member].join(', '));
  }

  rename(from: string, to: string): void {
    const value = headerText(this.headers, from.toLowerCase()) as string;
    this.remove(from);
    this.add(to, value);
  }

  remove(name: string): void {
    delete this.headers[name.toLowerCase()];
  }
}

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

  add(name: string, value: string): void {
    this.#pairs.push({ name, text: `${encode(name)}=${encode(value)}` });
  }

  extend(name: string, member: string): void {
    const pairs = this.#pairs.filter((pair) => isUnder(pair, name));
    if (pairs.some((pair) => decode(valuePart(pair).slice(1)).split(',').includes(member))) return;
    const last = pairs.at(-1) as Pair;
    if (last.name !== name) this.add(`${name}[]`, member);
    else if (valuePart(last).length > 1) last.text += `,${encode(member)}`;
    else last.text = `${encode(name)}=${encode(member)}`;
  }

  rename(from: string, to: string): void {
    this.#pairs = this.#pairs.filter((pair) => isUnder(pair, from) || !isUnder(pair, to));
    for (const pair of this.#pairs.filter((each) => isUnder(each, from))) {
      pair.name = to + pair.name.slice(from.length);
      pair.text = encode(pair.name) + valuePart(pair);
    }
  }

  remove(name: string): void {
    this.#pairs = this.#pairs.filter((pair) => !isUnder(pair, name));
  }

  toString(): string {
    return this.#pairs.map(({ text }) => text).join('&');
  }
}

/** Whether a pair belongs to `name`: `ids[]` belongs to `ids`, and `filter[status]` to `filter`. */
function isUnder(pair: Pair, name: string): boolean {
  return pair.name === name || pair.name.startsWith(`${name}[`);
}

/** A pair's text from its `=` on, or nothing if it has none. */
function valuePart({ text }: Pair): string {
  return text.includes('=') ? text.slice(text.indexOf('=')) : '';
}

function decode(text: string): string {
  return percentDecode(text.replaceAll('+', ' '));
}

function encode(text: string): string {
  return encodeURIComponent(text).replaceAll('%2C', ',');
}
