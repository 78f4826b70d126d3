import semver from 'semver';
import { memoise } from './memoise.js';

export type AttributeType = 'string' | 'semver' | 'date' | 'number' | 'boolean' | 'list';

export type AttributeValue = string | number | boolean | readonly string[];

const MAX_SCALAR_LENGTH = 128;
const MAX_LIST_LENGTH = 16_384;
const CACHED_TEXTS = 1000;

/** A build number counts as build metadata, whether it is a fourth part (`4.1.0.2210`) or in brackets (`4.1 (2210)`). */
const VERSION = /^v?(\d+)(?:\.(\d+)(?:\.(\d+)(?:\.\d+)?)?)?([-+][^ ]*?)?(?: ?\(\d[\d.]*\))?$/i;
const DAY = /^(\d{4})(-?)(\d\d)\2(\d\d)(?:[.-][a-z][\w.-]*)?$/i;
const TIMESTAMP = /^(\d{4}-\d\d-\d\d)[T ]((?:[01]\d|2[0-3]):\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d))$/i;
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

const BOOLEANS = new Map([
  ['true', true],
  ['1', true],
  ['false', false],
  ['0', false],
]);

/** Whether a version has a build number that `normalise` drops, so that a config must not rely on it. */
export function hasBuildNumber(text: string): boolean {
  return /^v?\d+(\.\d+){3}|\(/i.test(text);
}

function toVersion(text: string): string | undefined {
  const [, major, minor, patch, suffix = ''] = VERSION.exec(text) ?? [];
  // `2023-11-01` would otherwise pass for a pre-release of 2023.0.0, which is later than any real version.
  if (major === undefined || (minor === undefined && /^-\d/.test(suffix))) return undefined;
  // `Number` drops the leading zero of a calendar version, such as 24.04.1.
  return semver.valid(`${major}.${Number(minor ?? 0)}.${Number(patch ?? 0)}${suffix}`) ?? undefined;
}

function toDay(text: string): string | undefined {
  const [, year, , month, day] = DAY.exec(text) ?? [];
  if (year === undefined) return undefined;
  const date = `${year}-${month}-${day}`;
  // Date rolls February 30 over into March.
  return new Date(date).getUTCDate() === Number(day) ? date : undefined;
}

function toDate(text: string): string | undefined {
  const [, day, time] = TIMESTAMP.exec(text.toUpperCase()) ?? [];
  if (day === undefined) return toDay(text);
  const instant = new Date(`${day}T${time}`);
  const year = instant.getUTCFullYear();
  return toDay(day) && year >= 0 && year <= 9999 ? instant.toISOString() : undefined;
}

function toNumber(text: string): number | undefined {
  const value = DECIMAL.test(text) ? Number(text) : Number.NaN;
  return Number.isFinite(value) ? value : undefined;
}

function toList(text: string): string[] {
  return text
    .split(',')
    .map((item) => item.trim())
    .filter((item) => item !== '');
}

const SCALAR_READERS = {
  semver: memoise(CACHED_TEXTS, toVersion),
  date: memoise(CACHED_TEXTS, toDate),
  number: toNumber,
  boolean: (text: string): boolean | undefined => BOOLEANS.get(text.toLowerCase()),
};

/**
 * The canonical form of a value, which rules compare; undefined if the text is not of the type. A version is
 * `2.1.0`, without build metadata. A date is `2023-11-01` or, if it has a time, ISO 8601 in UTC.
 */
export function normalise(type: AttributeType, text: string): AttributeValue | undefined {
  if (type === 'string') return text;
  if (type === 'list') return text.length <= MAX_LIST_LENGTH ? toList(text) : undefined;
  return text.length <= MAX_SCALAR_LENGTH ? SCALAR_READERS[type](text.trim()) : undefined;
}
