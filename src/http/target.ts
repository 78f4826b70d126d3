import { unescape as percentDecode } from 'node:querystring';
import { Refusal } from './refusal.js';

/** A request target, split once for matching. */
export interface Target {
  /** Path and query, byte for byte as sent. */
  readonly url: string;
  readonly path: string;
  /** Without the `?`. */
  readonly query: string;
  /** The host of an absolute-form target, which overrides `Host` (RFC 9112 §3.2.2). */
  readonly authority: string | undefined;
  /** Non-empty path segments, decoded and in lower case. */
  readonly segments: readonly string[];
  /** The segments as a lenient server reads them (`%2F` splits, `;x` is dropped), if that differs. */
  readonly lenientSegments: readonly string[] | undefined;
}

const ABSOLUTE_FORM = /^https?:\/\/([^/?#@\\]+)(?=[/?]|$)/i;
const NEEDS_NORMALISING = /[%\\;]|\/\./;

/** Undefined for a target that cannot be matched safely: dot segments, a fragment, or no path. */
export function parseTarget(sent: string): Target | undefined {
  let url = sent;
  let authority: string | undefined;
  if (!sent.startsWith('/')) {
    const absolute = ABSOLUTE_FORM.exec(sent);
    if (!absolute) return undefined;
    authority = absolute[1];
    url = sent.slice(absolute[0].length);
    if (!url.startsWith('/')) url = `/${url}`;
  }
  if (url.includes('#')) return undefined;
  const mark = url.indexOf('?');
  const path = mark < 0 ? url : url.slice(0, mark);
  const query = mark < 0 ? '' : url.slice(mark + 1);
  if (!NEEDS_NORMALISING.test(path)) {
    return {
      url,
      path,
      query,
      authority,
      segments: splitPath(path.toLowerCase()),
      lenientSegments: undefined,
    };
  }
  const segments = splitPath(path).map(foldSegment);
  const lenient = splitPath(
    segments
      .join('/')
      .replaceAll('\\', '/')
      .replace(/;[^/]*/g, ''),
  );
  if (lenient.some((segment) => segment === '.' || segment === '..')) return undefined;
  const differs = lenient.length !== segments.length || lenient.some((each, i) => each !== segments[i]);
  return { url, path, query, authority, segments, lenientSegments: differs ? lenient : undefined };
}

/** Like `parseTarget`, but throws a Refusal for a target that cannot be matched. */
export function requireTarget(sent: string): Target {
  const target = parseTarget(sent);
  if (!target) throw new Refusal('invalid-path', 'The path has a dot segment or a fragment, or is no path.');
  return target;
}

/** The non-empty segments of a path, as written. */
export function splitPath(path: string): string[] {
  const segments: string[] = [];
  for (let start = 0; start < path.length; ) {
    let end = path.indexOf('/', start);
    if (end < 0) end = path.length;
    if (end > start) segments.push(path.slice(start, end));
    start = end + 1;
  }
  return segments;
}

/** Where a path's first `count` non-empty segments end. */
export function endOfSegments(path: string, count: number): number {
  let end = 0;
  for (let passed = 0; passed < count; passed++) {
    while (path[end] === '/') end++;
    end = path.indexOf('/', end);
    if (end < 0) return path.length;
  }
  return end;
}

/** A path segment as it is compared: percent-decoded, in lower case. */
export function foldSegment(segment: string): string {
  return percentDecode(segment).toLowerCase();
}
