import { likelyMeant, type Place } from '../../../config/place.js';
import type { Config } from '../../../config/schema/config.js';
import { KNOWN_METHODS } from '../../../http/methods.js';
import type { Pattern } from '../../../http/pattern.js';
import type { Compiled } from './compiled.js';

export interface WrittenPattern {
  readonly pattern: Pattern;
  readonly place: Place;
}

/** A parameter as other routers write it: `<id>`, `<int:id>`, `[id]` or `$id`. OData's `$count` is a real segment. */
const FOREIGN_PARAMETER = /^(?:<(?:\w+:)?([\w-]+)>|\[([a-z][\w-]*)\]|\$(id|\w+_id|\w+Id))(?![\w+])/;
const REGULAR_EXPRESSION = /\.\+|\\[dw]|\]\+|^\(.+\|.+\)$|\w\$$/;

/** Warns of patterns that are valid but match no real request. */
export function lintPatterns({ config }: Compiled, root: Place): void {
  for (const { pattern, place } of writtenPatterns(config, root)) {
    const [message, fix] = methodMistake(pattern) ?? segmentMistake(pattern) ?? [];
    if (message && fix) place.warn('unmatchable-pattern', message, fix);
  }
}

/** The segments of a path that matches `pattern`, and no literal of another pattern where it has a parameter. */
export function sampleSegments({ parts }: Pattern): string[] {
  return parts.map(({ literal, foldedSuffix }) => literal ?? `*${foldedSuffix}`);
}

function* writtenPatterns({ routes, resources, changes }: Config, root: Place): Generator<WrittenPattern> {
  for (const [index, { match, rewrite }] of routes.entries()) {
    yield { pattern: match, place: root.at('routes', index, 'match') };
    if (rewrite) yield { pattern: rewrite, place: root.at('routes', index, 'rewrite') };
  }
  for (const [name, { at = [] }] of Object.entries(resources)) {
    for (const [index, { route }] of at.entries())
      yield { pattern: route, place: root.at('resources', name, 'at', index, 'route') };
  }
  for (const [index, { route, except = [], ops }] of changes.entries()) {
    for (const [at, pattern] of except.entries())
      yield { pattern, place: root.at('changes', index, 'except', at) };
    if (route) yield { pattern: route, place: root.at('changes', index, 'route') };
    for (const [at, { moved }] of ops.entries()) {
      if (!moved) continue;
      const place = root.at('changes', index, 'ops', at, 'moved');
      yield { pattern: moved.from, place: place.at('from') };
      yield { pattern: moved.to, place: place.at('to') };
    }
  }
}

function methodMistake({ method }: Pattern): [message: string, fix: string] | undefined {
  if (method === undefined || KNOWN_METHODS.includes(method)) return undefined;
  const meant = likelyMeant(method, KNOWN_METHODS);
  const fix = meant
    ? `Did you mean ${meant}?`
    : 'Name one like GET or POST. For any method, write only the path.';
  return [`no request has the method ${method}`, fix];
}

function segmentMistake({ parts }: Pattern): [message: string, fix: string] | undefined {
  for (const { text, literal } of parts) {
    if (literal === undefined) continue;
    const name = FOREIGN_PARAMETER.exec(text)?.slice(1).find(Boolean)?.replaceAll('-', '_');
    if (name) return [`${text} is no parameter, and matches only that very text`, `Write :${name}.`];
    if (REGULAR_EXPRESSION.test(text)) {
      return [
        `a pattern is no regular expression, so ${text} matches only that very text`,
        'Write :name for one segment, or a final * for the rest of the path.',
      ];
    }
  }
  return undefined;
}
