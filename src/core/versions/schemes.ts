import semver from 'semver';
import { normalise } from '../rules/attribute-types.js';

/** How versions are written and ordered. Every function except `parse` takes normalised versions. */
export interface Scheme {
  readonly name: 'semver' | 'date';
  readonly example: string;
  parse(text: string): string | undefined;
  compare(a: string, b: string): number;
  /** Whether `newest` can still serve a caller who asks for the later version `asked`. */
  covers(newest: string, asked: string): boolean;
}

export const SCHEMES: Readonly<Record<Scheme['name'], Scheme>> = {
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
