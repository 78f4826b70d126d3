/** The kinds of body that can be reshaped. */
export type BodyFormat = 'json' | 'ndjson' | 'form';

const FORMATS: readonly [RegExp, BodyFormat][] = [
  [/^\s*application\/(?:x-)?(?:ndjson|jsonl|json-?lines|stream\+json)\s*(?:[;,]|$)/i, 'ndjson'],
  [/^\s*[\w.+-]+\/(?:(?:[\w.!#$&^+-]+\+|x-)?json|x-amz-json-1\.\d)\s*(?:[;,]|$)/i, 'json'],
  [/^\s*application\/x-www-form-urlencoded\s*(?:[;,]|$)/i, 'form'],
];

export function formatOf(contentType: string | undefined): BodyFormat | undefined {
  if (contentType === undefined) return undefined;
  if (contentType === 'application/json' || contentType === 'application/json; charset=utf-8') return 'json';
  return FORMATS.find(([pattern]) => pattern.test(contentType))?.[1];
}
