import semver, { type SemVer } from 'semver';
import type { AttributeType } from './attribute-types.js';
import type { Clause } from './model.js';

/*
 * A clause's operands divide an attribute's values into intervals, and the clause gives one answer throughout
 * each. So a claim about all values can be checked by trying one boundary value from each interval.
 * unreachable.ts uses this.
 */

interface ValueDomain {
  /** The operators for which `around` gives a value from every interval. */
  readonly operators: RegExp;
  readonly around: (clause: Clause) => unknown[];
}

const DAY_MS = 86_400_000;

/** The smallest floating-point number above `value`. */
function nextUp(value: number): number {
  if (value === 0) return Number.MIN_VALUE;
  const number = Float64Array.of(value);
  const bits = new BigInt64Array(number.buffer);
  bits[0] = (bits[0] as bigint) + (value > 0 ? 1n : -1n);
  return number[0] as number;
}

function boundsOf({ op, values }: Clause): SemVer[] {
  return (values as string[]).flatMap((text) =>
    op === 'semVerRange'
      ? new semver.Range(text).set.flat().flatMap((each) => (each.value === '' ? [] : each.semver))
      : new semver.SemVer(text),
  );
}

/** A semver range treats pre-releases differently from releases, so each interval needs one of each. */
function aroundVersion({ version, major, minor, patch, prerelease }: SemVer): string[] {
  const releases = [patch, patch + 1].map((each) => `${major}.${minor}.${each}`);
  const next = prerelease.length > 0 ? [`${version}.0`] : [];
  return [version, ...next, ...releases.flatMap((release) => [`${release}-0`, release])];
}

const DOMAINS: Partial<Record<AttributeType, ValueDomain>> = {
  boolean: { operators: /^in$/, around: () => [false, true] },
  string: {
    operators: /^(?:in|startsWith)$/,
    around: ({ values }) => ['', '\0', ...(values as string[]).flatMap((text) => [text, `${text}\0`])],
  },
  number: {
    operators: /^(?:in$|lessThan|greaterThan)/,
    around: ({ values }) => [
      -Number.MAX_VALUE,
      ...(values as number[]).flatMap((each) => [each, nextUp(each)]),
    ],
  },
  date: {
    operators: /^date/,
    around: ({ values }) =>
      (values as string[]).flatMap((text) =>
        [-1, 0, 1, DAY_MS].map((step) => new Date(Date.parse(text) + step).toISOString()),
      ),
  },
  semver: {
    operators: /^semVer/,
    around: (clause) => [new semver.SemVer('0.0.0'), ...boundsOf(clause)].flatMap(aroundVersion),
  },
};

/** Larger clauses are not analysed: trying every boundary value against every operand is quadratic. */
const MAX_OPERANDS = 100;

/** A value from the start of each of the clause's intervals. Undefined if its intervals are not known. */
export function boundaryValuesOf(clause: Clause, type: AttributeType | undefined): unknown[] | undefined {
  const domain = type && DOMAINS[type];
  if (!domain?.operators.test(clause.op) || (clause.values?.length ?? 0) > MAX_OPERANDS) return undefined;
  return domain.around(clause);
}
