/* Reading names and descriptions. Descriptions are taken to be English; in another language fewer signals fire. */

/** Longer descriptions are cut, which bounds the time that patterns take on them. */
const MAX_LENGTH = 2000;

const FILLERS = new Set(
  'a an and are as at be by for from if in is it its of on or s that the this to was when which will with'.split(
    ' ',
  ),
);

/** Words that say what a number counts, each with one spelling for its unit. */
const UNITS: readonly (readonly [RegExp, string])[] = [
  [/^(ms|millis|milliseconds?)$/, 'milliseconds'],
  [/^(secs?|seconds)$/, 'seconds'],
  [/^(cents|pence|minor)$/, 'cents'],
  [/^(percent|percentage|pct)$/, 'percent'],
  [
    /^(micro|nano)(s|seconds)$|^(minute|hour|day|week|month|year|byte|dollar|euro|gram|ounce|pound|mile)s$/,
    '',
  ],
  [
    /^([kmg]i?b|k?g|[ck]?m|lbs?|bps|(kilo|centi|milli)?met(er|re)s|kilograms|inches|feet|celsius|fahrenheit)$/,
    '',
  ],
];

const KIND_OF_VALUE =
  /^(\d+|iso|rfc|utc|unix|epoch|since|seconds|date|time|timestamp|format(ted)?|unique|id|identifier|uuid|string|text|number|integer|boolean|flag|true|false|value|field|optional|required|no|description|todo|tbd)$/;

const SUCCESSOR_CUE =
  /\b(?:renamed (?:to|as)|(?:replaced|superseded) (?:by|with)|in favou?r of|moved to|use|see|prefer)\b((?:[^.;]|\.(?=\w))*)/gi;
const PREDECESSOR_CUE =
  /\b(?:formerly|previously|replaces|supersedes|renamed from)(?: (?:called|named|known as))?\b((?:[^.;]|\.(?=\w))*)/gi;

export const RETIREMENT = /\b(deprecated|renamed|replaced|superseded|obsolete|in favou?r of|moved to)\b/i;

/** `displayName`, `display_name` and `Display-Name` all give `display` and `name`. */
export function wordsOfName(name: string): string[] {
  const spaced = name
    .replace(/(\p{Ll}|\d)(\p{Lu})/gu, '$1 $2')
    .replace(/(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1 $2');
  return spaced.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? [];
}

/** A name without its case and punctuation. */
export function folded(name: string): string {
  return wordsOfName(name).join('') || name;
}

/** A description without the targets of its links, on one line. */
export function plainText(description: unknown): string {
  if (typeof description !== 'string') return '';
  const text = description.slice(0, MAX_LENGTH).replace(/\[([^[\]]*)\]\([^()]*\)/g, '$1');
  return text.replace(/\s+/g, ' ').trim();
}

export function tellingWords(text: string): Set<string> {
  return new Set(wordsOfName(text).filter((word) => !FILLERS.has(word)));
}

/** Whether a description says more than "An ISO 8601 timestamp" does. */
export function hasSubject(description: string): boolean {
  return [...tellingWords(description)].filter((word) => !KIND_OF_VALUE.test(word)).length > 1;
}

/** The share of all members that both sets have. */
export function overlap<Member>(a: ReadonlySet<Member>, b: ReadonlySet<Member>): number {
  const shared = [...a].filter((each) => b.has(each)).length;
  return shared === 0 ? 0 : shared / (a.size + b.size - shared);
}

export function unitsIn(text: string): string[] {
  const units = wordsOfName(text).flatMap((word) => {
    const [, unit] = UNITS.find(([pattern]) => pattern.test(word)) ?? [];
    return unit === undefined ? [] : unit || word;
  });
  return [...new Set(units)].sort();
}

/** The names that a text like "Use `title` instead" sends its reader to. */
export function successorsIn(text: string): string[] {
  return namesAfter(SUCCESSOR_CUE, text);
}

/** The names in a text like "Formerly `name`". */
export function predecessorsIn(text: string): string[] {
  return namesAfter(PREDECESSOR_CUE, text);
}

/** A plain word counts only right after the cue, or in a list that starts there. A quoted one counts anywhere. */
function namesAfter(cue: RegExp, text: string): string[] {
  return [...text.matchAll(cue)].flatMap(([, clause = '']) => {
    const quoted = [...clause.matchAll(/[`'"*]([\w.-]+)[`'"*]/g)].map(([, name]) => name as string);
    const [, list = ''] =
      /^:? (?:the )?(?:new )?(?:field |property |parameter )?([\w.-]+(?:(?:,| and| or) [\w.-]+)*)/.exec(
        clause,
      ) ?? [];
    return quoted.length > 0 ? quoted : list.split(/(?:,| and| or) /).filter(Boolean);
  });
}
