import { foldSegment, parseTarget } from './target.js';

/** A parsed `GET /api/widgets/:id` or `/api/*`. */
export interface Pattern {
  readonly text: string;
  readonly method: string | undefined;
  readonly parts: readonly PatternPart[];
  /** Whether the pattern ends in `*`, which matches zero or more further segments. */
  readonly open: boolean;
  /** Whether it is written with a final slash. That does not affect matching, only a `Rewrite`. */
  readonly endsInSlash: boolean;
}

export interface PatternPart {
  /** A literal as written, or the name of a parameter. */
  readonly text: string;
  /** The text that a segment must equal, after `foldSegment`. Undefined for a parameter. */
  readonly literal: string | undefined;
  /** What follows a parameter in its segment, as written: the `.json` of `:id.json`. Often empty. */
  readonly suffix: string;
  /** `suffix`, after `foldSegment`. */
  readonly foldedSuffix: string;
}

/**
 * `:id` or `{id}`, and a suffix. After `:id` the suffix must start with a dot or a colon, so that `:user-id` and
 * `:name.:ext` are refused and not misread.
 */
const PARAMETER = /^(?::(\w+)(?=$|[.:])|\{([\w.-]+)\})(?!.*\.:)([^*{}]*)$/;

export function parsePattern(text: string): Pattern | undefined {
  const [, method, path] = /^\s*(?:([A-Za-z-]+)\s+)?(\/[^\s?#]*)\s*$/.exec(text) ?? [];
  // Requests with a dot segment are always refused, so a pattern with one could never match.
  if (path === undefined || !parseTarget(path)) return undefined;
  const segments = path.split('/').filter((segment) => segment !== '');
  const open = segments.at(-1) === '*';
  if (open) segments.pop();
  const parts = segments.map(parsePart);
  if (!parts.every((part) => part !== undefined)) return undefined;
  return { text: text.trim(), method: method?.toUpperCase(), parts, open, endsInSlash: path.endsWith('/') };
}

function parsePart(segment: string): PatternPart | undefined {
  if (!/[*{}]|^:/.test(segment)) return literalPart(segment);
  const [, afterColon, inBraces, suffix = ''] = PARAMETER.exec(segment) ?? [];
  const name = afterColon ?? inBraces;
  return name === undefined ? undefined : parameterPart(name, suffix);
}

export function literalPart(text: string): PatternPart {
  return { text, literal: foldSegment(text), suffix: '', foldedSuffix: '' };
}

export function parameterPart(name: string, suffix: string): PatternPart {
  return { text: name, literal: undefined, suffix, foldedSuffix: foldSegment(suffix) };
}

/** Whether a folded segment matches a part. A parameter takes at least one character before its suffix. */
export function fitsPart({ literal, foldedSuffix }: PatternPart, segment: string): boolean {
  if (literal !== undefined) return literal === segment;
  return segment.length > foldedSuffix.length && segment.endsWith(foldedSuffix);
}

/** A segment as it was sent, without the suffix of `part`, which may be percent-encoded or in another case. */
export function withoutSuffix(segment: string, { foldedSuffix }: PatternPart): string {
  if (foldedSuffix === '') return segment;
  // Percent-encoded, one UTF-16 unit takes at most nine characters.
  const earliest = Math.max(0, segment.length - 9 * foldedSuffix.length);
  for (let start = segment.length - 1; start >= earliest; start--)
    if (foldSegment(segment.slice(start)) === foldedSuffix) return segment.slice(0, start);
  return segment;
}

/** Whether every segment that matches `inner` matches `outer` too. */
export function coversPart(outer: PatternPart, inner: PatternPart): boolean {
  if (inner.literal !== undefined) return fitsPart(outer, inner.literal);
  return outer.literal === undefined && inner.foldedSuffix.endsWith(outer.foldedSuffix);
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
  return shorter.parts.every((part, index) => {
    const other = longer.parts[index] as PatternPart;
    return coversPart(part, other) || coversPart(other, part);
  });
}

/** Whether every request that matches `inner` matches `outer` too. */
export function covers(outer: Pattern, inner: Pattern): boolean {
  if (outer.method !== undefined && outer.method !== inner.method) return false;
  const fits = outer.open
    ? outer.parts.length <= inner.parts.length
    : outer.parts.length === inner.parts.length && !inner.open;
  return fits && outer.parts.every((part, index) => coversPart(part, inner.parts[index] as PatternPart));
}

/** Whether a path matches. `segments` must be decoded and in lower case, as in `Target.segments`. */
export function matchesPath({ parts, open }: Pattern, segments: readonly string[]): boolean {
  const fits = open ? segments.length >= parts.length : segments.length === parts.length;
  return fits && parts.every((part, index) => fitsPart(part, segments[index] as string));
}
