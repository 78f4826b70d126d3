import { decodeHeaderValue, type HeaderList, headerText, type RequestHeaders } from '../../http/headers.js';
import type { EditedHeader } from './explanation.js';

/** The headers that differ between two sets. Undefined if none does. */
export function editedHeaders(
  before: RequestHeaders,
  after: RequestHeaders,
  ignored: readonly string[] = [],
): EditedHeader[] | undefined {
  const edited = Object.keys({ ...before, ...after })
    .filter((name) => !ignored.includes(name))
    .map((name) => ({ name, before: textOf(before, name), after: textOf(after, name) }))
    .filter((header) => header.before !== header.after);
  return edited.length > 0 ? edited : undefined;
}

export function byLowerName(list: HeaderList): RequestHeaders {
  const names = list.lines.filter((_, at) => at % 2 === 0).map((name) => name.toLowerCase());
  return Object.fromEntries(names.map((name) => [name, list.get(name)]));
}

function textOf(headers: RequestHeaders, lowerName: string): string | undefined {
  const text = headerText(headers, lowerName);
  return text && decodeHeaderValue(text);
}
