import { unescape as percentDecode } from 'node:querystring';
import { RE2JS } from 're2js';
import type { Place } from '../../config/place.js';
import { isMapping } from '../../config/plain-data.js';
import { listMembers } from '../../http/headers.js';
import { matchesPath } from '../../http/pattern.js';
import { parameterIn } from '../../http/rewrite.js';
import type { Target } from '../../http/target.js';
import { memoise } from '../rules/memoise.js';
import type { MatchedRoute } from './request-metadata.js';

/** Takes a value out of a longer text. */
export type Extract = (text: string) => string | undefined;

const CACHED_TEXTS = 1000;
/**
 * Longer text is not searched: a body field could be long enough to stall even a linear-time match. This is
 * Node's limit on headers.
 */
const MAX_SEARCHED_LENGTH = 16_384;
const PARAMETER = /;\s*([\w!#$%&'*+.^`|~-]+)=(?:"((?:[^"\\]|\\.)*)"|([^;\s"]*))/g;

/** Caches an extractor's results, since callers send the same `User-Agent` and `Accept` again and again. */
function withCache(extract: Extract): Extract {
  // A miss is cached too, as the empty string.
  const cached = memoise(CACHED_TEXTS, (text) => extract(text) ?? '');
  return (text) => (text.length <= MAX_SEARCHED_LENGTH && cached(text)) || undefined;
}

/** Extracts the first group of `pattern`, or the whole match if it has no group. */
export function compilePattern(pattern: string, place: Place): Extract {
  try {
    const regex = RE2JS.compile(pattern);
    const group = Math.min(regex.groupCount(), 1);
    return withCache((text) => {
      const matcher = regex.matcher(text);
      return (matcher.find() && matcher.group(group)) || undefined;
    });
  } catch (error) {
    place.error((error as Error).message, 'Use RE2 syntax, which has no lookaround and no backreferences.');
    return () => undefined;
  }
}

/** Extracts a parameter from `Accept`, from the most preferred media range that has it (RFC 9110 §12.5.1). */
export function acceptParameter(name: string): Extract {
  const lowerName = name.toLowerCase();
  return withCache((accept) => {
    let best: { value?: string; weight: number } = { weight: 0 };
    for (const range of listMembers(accept)) {
      const parameters = new Map<string | undefined, string | undefined>();
      for (const [, key, quoted, bare] of range.matchAll(PARAMETER))
        parameters.set(key?.toLowerCase(), bare ?? quoted?.replace(/\\(.)/g, '$1'));
      const value = parameters.get(lowerName);
      const weight = Number(parameters.get('q') ?? 1);
      if (value && weight > best.weight) best = { value, weight };
    }
    return best.value;
  });
}

/** The value of a route parameter: percent-decoded, in the letter case in which it was sent. */
export function pathParameter(route: MatchedRoute, target: Target, name: string): string | undefined {
  if (isLenientMatch(route, target)) {
    const lenient = percentDecode(target.path)
      .replaceAll('\\', '/')
      .replace(/;[^/]*/g, '');
    return parameterIn(lenient, route.pattern, name);
  }
  const sent = parameterIn(target.path, route.pattern, name);
  return sent && percentDecode(sent);
}

/**
 * Whether a route with `require` matched the lenient form of the path (see `Target.lenientSegments`). Its
 * flag must then see the parameters of that form.
 */
function isLenientMatch({ pattern, require }: MatchedRoute, { lenientSegments }: Target): boolean {
  return require !== undefined && lenientSegments !== undefined && matchesPath(pattern, lenientSegments);
}

/** The claim at a dotted path. A dot may also be part of a name, as in `https://example.com/org.plan`. */
export function claimAt(claims: unknown, path: string): unknown {
  if (!isMapping(claims)) return undefined;
  if (Object.hasOwn(claims, path)) return claims[path];
  for (let dot = path.indexOf('.'); dot >= 0; dot = path.indexOf('.', dot + 1)) {
    const name = path.slice(0, dot);
    const value = Object.hasOwn(claims, name) ? claimAt(claims[name], path.slice(dot + 1)) : undefined;
    if (value !== undefined) return value;
  }
  return undefined;
}

/** A scalar as text. Undefined for anything else, such as an object. */
export function scalarText(value: unknown): string | undefined {
  if (value instanceof Date) return value.toJSON() ?? undefined;
  return ['string', 'number', 'boolean', 'bigint'].includes(typeof value) ? String(value) : undefined;
}

export function listItems(value: unknown): string[] | undefined {
  const items = Array.isArray(value) ? value.map(scalarText) : undefined;
  return items?.every((item) => item !== undefined) ? items : undefined;
}
