import semver from 'semver';
import { normalise } from '../rules/attribute-types.js';

/** How versions are written and ordered. Every function except `parse` takes normalised versions. */
export interface Scheme {
  readonly name: 'semver' | 'date' | 'list';
  readonly example: string;
  parse(text: string): string | undefined;
  compare(a: string, b: string): number;
  /** Whether `newest` can still serve a caller who asks for the later version `asked`. */
  covers(newest: string, asked: string): boolean;
}

/** The characters of a version that stands in a path or a media type, and of every name in the `list` scheme. */
export const VERSION_NAME = /^\w[\w.+~-]*$/;

export function schemeOf(name: Scheme['name'], listed: readonly string[]): Scheme {
  return name === 'list' ? listScheme(listed) : SCHEMES[name];
}

/** Any names, ordered as they are listed. A name that is not listed comes before them all, so nothing serves it. */
function listScheme(listed: readonly string[]): Scheme {
  return {
    name: 'list',
    example: 'v1beta1',
    parse: (text) => (VERSION_NAME.test(text) ? text : undefined),
    compare: (a, b) => listed.indexOf(a) - listed.indexOf(b),
    covers: () => false,
  };
}

const SCHEMES: Readonly<Record<'semver' | 'date', Scheme>> = {
  semver: {
    name: 'semver',
    example: '2.1.0',
    // Build metadata does not make another version (SemVer §10).
    parse: (text) => semver.valid(normalise('semver', text) as string | undefined) ?? undefined,
    compare: semver.compare,
    covers: (newest, asked) => semver.major(newest) === semver.major(asked),
  },
  date: {
    name: 'date',
    example: '2024-04-15',
    parse(text) {
      const date = normalise('date', text) as string | undefined;
      return date?.length === 'YYYY-MM-DD'.length ? date : undefined;
    },
    compare: (a, b) => (a < b ? -1 : Number(a > b)),
    covers: () => true,
  },
};
