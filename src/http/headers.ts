import { isUtf8 } from 'node:buffer';

export type RequestHeaders = Record<string, string | string[] | undefined>;

/** A response's headers, in whatever object the host keeps them. Look-ups take names in lower case. */
export interface ResponseHeaders {
  /** Repeated lines come back joined by commas. */
  get(lowerName: string): string | undefined;
  set(name: string, value: string): void;
  append(name: string, value: string): void;
  delete(lowerName: string): void;
}

/** Header lines in the order and spelling in which they were sent. */
export class HeaderList implements ResponseHeaders {
  /** Name, value, name, value: the form that `writeHead` takes. */
  readonly lines: string[] = [];
  readonly #lowerNames: string[] = [];

  /** The form that `addTrailers` takes. */
  get pairs(): [string, string][] {
    return this.#lowerNames.map(
      (_, index) => [this.lines[2 * index], this.lines[2 * index + 1]] as [string, string],
    );
  }

  get(lowerName: string): string | undefined {
    const names = this.#lowerNames;
    let joined: string | undefined;
    for (let index = 0; index < names.length; index++) {
      if (names[index] !== lowerName) continue;
      const value = this.lines[2 * index + 1];
      joined = joined === undefined ? value : `${joined}, ${value}`;
    }
    return joined;
  }

  set(name: string, value: string): void {
    const lowerName = name.toLowerCase();
    this.delete(lowerName);
    this.append(name, value, lowerName);
  }

  append(name: string, value: string, lowerName: string = name.toLowerCase()): void {
    this.lines.push(name, value);
    this.#lowerNames.push(lowerName);
  }

  delete(lowerName: string): void {
    for (let index = this.#lowerNames.length - 1; index >= 0; index--) {
      if (this.#lowerNames[index] !== lowerName) continue;
      this.#lowerNames.splice(index, 1);
      this.lines.splice(2 * index, 2);
    }
  }
}

export function headerText(headers: RequestHeaders, lowerName: string): string | undefined {
  const value = headers[lowerName];
  if (typeof value === 'string') return value;
  return Array.isArray(value) ? value.join(', ') : undefined;
}

/**
 * A header's value as the text that its sender meant. Node gives each byte as one character. Most clients send UTF-8, and
 * bytes that are not valid UTF-8 are taken as Latin-1, which browsers send.
 */
export function decodeHeaderValue(text: string): string {
  // A character beyond one byte was set by code, and is text already.
  if (!/[\x80-\xff]/.test(text) || /[\u0100-\uffff]/.test(text)) return text;
  const bytes = Buffer.from(text, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : text;
}

/** The members of a comma-separated value. A comma inside quotes separates nothing (RFC 9110 §5.6.1). */
export function listMembers(value: string | undefined): string[] {
  const members = value?.match(/(?:"[^"]*"|[^,])+/g) ?? [];
  return members.map((member) => member.trim()).filter((member) => member !== '');
}

/** Headers about one connection, which a gateway does not pass on (RFC 9110 §7.6.1). */
export const HOP_BY_HOP: ReadonlySet<string> = new Set([
  'connection',
  'keep-alive',
  'proxy-connection',
  'proxy-authenticate',
  'proxy-authorization',
  'te',
  'transfer-encoding',
  'upgrade',
]);

const NONE: readonly string[] = [];

/** The further headers that a `Connection` value declares hop-by-hop. */
export function connectionOptions(connection: string | undefined): readonly string[] {
  if (connection === undefined || connection === 'keep-alive' || connection === 'close') return NONE;
  return listMembers(connection.toLowerCase());
}

/** Whether the request's headers announce a body (RFC 9112 §6.3). */
export function declaresBody(headers: RequestHeaders): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

/** Adds the missing `names` to a header that is a list of header names, such as `Vary`. */
export function mergeNames(headers: ResponseHeaders, list: string, names: readonly string[]): void {
  const existing = headers.get(list.toLowerCase());
  const named = listMembers(existing?.toLowerCase());
  const added = names.filter((name) => !named.includes(name.toLowerCase()));
  if (added.length > 0) headers.set(list, (existing ? [existing, ...added] : added).join(', '));
}

/**
 * Removes the headers that only the gateway may set, and those that `Connection` names as hop-by-hop. Call it
 * before the gateway adds its own headers, so that a caller cannot use `Connection` to strip them.
 */
export function dropUnforwardable(headers: RequestHeaders): void {
  for (const name in headers) {
    // CGI-style servers read an underscore as a hyphen.
    if (name.startsWith('versiongate-') || name.startsWith('versiongate_')) delete headers[name];
  }
  for (const name of connectionOptions(headerText(headers, 'connection'))) {
    if (!HOP_BY_HOP.has(name) && !ESSENTIAL_HEADERS.test(name)) delete headers[name];
  }
}

/**
 * `Connection` may not remove these: the service would then read the message differently from the gateway.
 */
const ESSENTIAL_HEADERS = /^(host|content-(length|type|encoding))$/;
