import { isUtf8 } from 'node:buffer';
import { headerText, listMembers, type RequestHeaders, type ResponseHeaders } from '../../../http/headers.js';
import type { Fields } from './fields.js';
import { MAX_SLOT_LENGTH, type Plain } from './fields.js';
import type { ValueMap } from './value-map.js';

type HeaderStore = Pick<ResponseHeaders, 'get' | 'set' | 'delete'>;

/** The headers whose values are media types, in which letter case does not count (RFC 9110 §8.3.1). */
const MEDIA_TYPE_HEADER = /^(accept|content-type)$/i;

/** The headers of a request or a response. */
export class HeaderFields implements Fields {
  constructor(private readonly headers: HeaderStore) {}

  static ofRequest(headers: RequestHeaders): HeaderFields {
    return new HeaderFields({
      get: (lowerName) => headerText(headers, lowerName),
      set(name, value) {
        headers[name.toLowerCase()] = value;
      },
      delete: (lowerName) => delete headers[lowerName],
    });
  }

  has(name: string): boolean {
    return this.#get(name) !== undefined;
  }

  texts(name: string): string[] {
    const value = this.#get(name);
    return value === undefined ? [] : [value];
  }

  /** Node gives a header's bytes as Latin-1, but text beyond ASCII is nearly always UTF-8. */
  read(name: string): Plain | undefined {
    const value = this.#get(name);
    const bytes = Buffer.from(value ?? '', 'latin1');
    return value && isUtf8(bytes) ? bytes.toString() : value;
  }

  write(name: string, value: Plain): boolean {
    const items = [value].flat();
    if (!items.every((item) => typeof item === 'string')) return false;
    const text = Buffer.from(items.join(', ')).toString('latin1');
    if (text.length > MAX_SLOT_LENGTH || /[^\t -~\x80-\xff]/.test(text)) return false;
    this.add(name, text);
    return true;
  }

  add(name: string, value: string): void {
    this.headers.set(name, value);
  }

  append(name: string, member: string): void {
    const members = listMembers(this.#get(name));
    if (!members.includes(member)) this.add(name, [...members, member].join(', '));
  }

  rename(from: string, to: string): void {
    const value = this.#get(from) as string;
    this.remove(from);
    this.add(to, value);
  }

  /** Repeated lines have been joined by commas, so that is the default separator. */
  translate(name: string, map: ValueMap): boolean {
    const value = this.#get(name);
    if (value === undefined) return false;
    const { separator = ',' } = map;
    const translate = map.newTranslator();
    const items = map.has(value) ? [value] : value.split(separator);
    const results = items.flatMap((item) => {
      // Space around an item stays, and so do parameters like `; charset=utf-8`.
      const sent = (map.has(item.trim()) ? item : (item.split(';', 1)[0] as string)).trim();
      const known = map.has(sent) || !MEDIA_TYPE_HEADER.test(name) ? sent : sent.toLowerCase();
      const result = translate(known);
      if (result === undefined) return [];
      return result === known ? item : item.replace(sent, () => result);
    });
    const translated = results.join(separator);
    if (translated !== value) this.add(name, translated);
    return translated !== value;
  }

  remove(name: string): void {
    this.headers.delete(name.toLowerCase());
  }

  #get(name: string): string | undefined {
    return this.headers.get(name.toLowerCase());
  }
}
