const DAY_MS = 86_400_000;
const UNITS = [
  ['day', DAY_MS],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;
const NUMBER = new Intl.NumberFormat('en');
const FIGURE = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const RELATIVE = new Intl.RelativeTimeFormat('en');
const DAY = new Intl.DateTimeFormat('en', { month: 'short', day: 'numeric', timeZone: 'UTC' });

export function formatCount(value: number): string {
  return NUMBER.format(value);
}

export function plural(value: number, noun: string): string {
  return `${formatCount(value)} ${noun}${value === 1 ? '' : 's'}`;
}

export function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

/** Formats a share. Never rounds to 0% or 100%, because a single remaining caller matters. */
export function percent(part: number, whole: number): string {
  if (part === 0) return '0%';
  const rounded = Math.round((100 * part) / whole);
  if (rounded === 0) return '<1%';
  return rounded === 100 && part < whole ? '>99%' : `${rounded}%`;
}

export function ago(time: string): string {
  const elapsed = Date.now() - Date.parse(time);
  const unit = UNITS.find(([, size]) => elapsed >= size);
  return unit ? RELATIVE.format(-Math.floor(elapsed / unit[1]), unit[0]) : 'just now';
}

/** Says how soon a time is, like `in 4 minutes`. */
export function until(epochMs: number): string {
  const left = epochMs - Date.now();
  const unit = UNITS.find(([, size]) => left >= size);
  return unit ? RELATIVE.format(Math.round(left / unit[1]), unit[0]) : 'within a minute';
}

/** Formats a duration in its largest whole unit. */
export function duration(milliseconds: number): string {
  const [unit, size] = UNITS.find(([, each]) => milliseconds >= each && milliseconds % each === 0) ?? [
    'second',
    1000,
  ];
  return plural(milliseconds / size, unit);
}

/** Formats a number to three significant digits. */
export function formatFigure(value: number): string {
  return FIGURE.format(value);
}

export function isoTime(epochMs: number): string {
  return new Date(epochMs).toISOString();
}

export function daysUntil(time: string): number {
  return Math.ceil((Date.parse(time) - Date.now()) / DAY_MS);
}

/** Labels a day or an hour. It is in UTC, because usage is counted in UTC. */
export function formatPeriod(from: string, isHour: boolean): string {
  return `${DAY.format(new Date(from))}${isHour ? `, ${from.slice(11, 16)}` : ''}`;
}

/** Rewrites the RFC 3339 times in a sentence for reading. */
export function shortenTimes(text: string): string {
  return text.replace(/\d{4}-\d\d-\d\dT[\d:.]+Z/g, (time) => `${formatPeriod(time, true)} UTC`);
}

const JSON_TOKEN = /"(?:[^"\\]|\\.)*"|\{\s*\}|\[\s*\]|[{}[\],:]|[^\s"{}[\],:]+/g;
const MAX_INDENT = 40;

/** Indents JSON token by token, as parsing would round a large number and turn 1.50 into 1.5. */
export function indentJson(text: string): string {
  try {
    JSON.parse(text);
  } catch {
    return text;
  }
  let depth = 0;
  const newline = (): string => `\n${'  '.repeat(Math.min(depth, MAX_INDENT))}`;
  const spaced = (token: string): string => {
    if (token === '{' || token === '[') depth++;
    if (token === '{' || token === '[' || token === ',') return token + newline();
    if (token !== '}' && token !== ']') return token === ':' ? ': ' : token;
    depth--;
    return newline() + token;
  };
  return (text.match(JSON_TOKEN) ?? []).map(spaced).join('');
}
