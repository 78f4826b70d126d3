import { foldSegment, parseTarget } from './target.js';

/** A parsed `GET /api/widgets/:id` or `/api/*`. */
export interface Pattern {
  readonly text: string;
  readonly method: string | undefined;
  readonly parts: readonly PatternPart[];
  /** Whether the pattern ends in `*`, which matches zero or more further segments. */
  readonly open: boolean;
}

export interface PatternPart {
  /** As written, without the colon of a parameter. */
  readonly text: string;
  /** The text that a segment must equal, after `foldSegment`. Undefined for a parameter. */
  readonly literal: string | undefined;
}

export function parsePattern(text: string): Pattern | undefined {
  const [, method, path] = /^\s*(?:([A-Za-z-]+)\s+)?(\/[^\s?#]*)\s*$/.exec(text) ?? [];
  // Requests with a dot segment are always refused, so a pattern with one could never match.
  if (path === undefined || !parseTarget(path)) return undefined;
  const segments = path.split('/').filter((segment) => segment !== '');
  const open = segments.at(-1) === '*';
  if (open) segments.pop();
  if (segments.some((segment) => /[*{}]|^:(?!\w+$)/.test(segment))) return undefined;
  const parts = segments.map((segment) =>
    segment.startsWith(':')
      ? { text: segment.slice(1), literal: undefined }
      : { text: segment, literal: foldSegment(segment) },
  );
  return { text: text.trim(), method: method?.toUpperCase(), parts, open };
}

/** HEAD is GET without the body (RFC 9110 §9.3.2), so it must not slip past a GET pattern. */
export function allowsMethod(pattern: Pattern, method: string): boolean {
  return (
    pattern.method === undefined ||
    pattern.method === method ||
    (method === 'HEAD' && pattern.method === 'GET')
  );
}

/** Whether some request matches both patterns. */
export function overlaps(a: Pattern, b: Pattern): boolean {
  if (a.method && b.method && !allowsMethod(a, b.method) && !allowsMethod(b, a.method)) return false;
  const [shorter, longer] = a.parts.length <= b.parts.length ? [a, b] : [b, a];
  if (shorter.parts.length < longer.parts.length && !shorter.open) return false;
  return shorter.parts.every(({ literal }, index) => {
    const other = longer.parts[index]?.literal;
    return literal === undefined || other === undefined || literal === other;
  });
}

/** Whether every request that matches `inner` matches `outer` too. */
export function covers(outer: Pattern, inner: Pattern): boolean {
  if (outer.method !== undefined && outer.method !== inner.method) return false;
  const fits = outer.open
    ? outer.parts.length <= inner.parts.length
    : outer.parts.length === inner.parts.length && !inner.open;
  return (
    fits &&
    outer.parts.every(
      ({ literal }, index) => literal === undefined || literal === inner.parts[index]?.literal,
    )
  );
}

/** Whether a path matches. `segments` must be decoded and in lower case, as in `Target.segments`. */
export function matchesPath({ parts, open }: Pattern, segments: readonly string[]): boolean {
  const fits = open ? segments.length >= parts.length : segments.length === parts.length;
  return fits && parts.every(({ literal }, index) => literal === undefined || literal === segments[index]);
}
