import { RE2JS } from 're2js';
import semver, { type Range, type SemVer } from 'semver';
import { normalise } from './attribute-types.js';
import { memoise } from './memoise.js';

/** Whether a value matches any of a clause's operands. Undefined if the operator cannot read the value. */
export type ValueTest = (value: unknown) => boolean | undefined;

type Operator = (operands: readonly unknown[]) => ValueTest;

type Parser<T> = (value: unknown) => T | undefined;

/** A day or one millisecond, in epoch milliseconds. `end` is exclusive. */
interface Period {
  start: number;
  end: number;
}

const CACHED_TEXTS = 1000;
const DAY_MS = 86_400_000;
const RFC_3339 = /^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(?:\.\d+)?(?:Z|[+-]\d\d:\d\d)$/;
const SHORT_VERSION = /^\d+(\.\d+)?(?=[-+]|$)/;

function fromText<T>(parse: (text: string) => T | undefined): Parser<T> {
  return (value) => (typeof value === 'string' ? parse(value) : undefined);
}

const asText = fromText((text) => text);

const asNumber: Parser<number> = (value) => (typeof value === 'number' ? value : undefined);

const asVersion: Parser<SemVer> = fromText(
  memoise(CACHED_TEXTS, (text) => {
    if (text.startsWith('v')) return undefined;
    const padded = text.replace(SHORT_VERSION, (short, minor) => short + (minor ? '.0' : '.0.0'));
    return semver.parse(padded) ?? undefined;
  }),
);

const asRange: Parser<Range> = fromText((text) =>
  semver.validRange(text) === null ? undefined : new semver.Range(text),
);

const asRegex: Parser<RE2JS> = fromText((text) => {
  try {
    return RE2JS.compile(text);
  } catch {
    return undefined;
  }
});

const asInstant: Parser<number> = (value) => {
  const time = typeof value === 'string' && RFC_3339.test(value) ? Date.parse(value) : asNumber(value);
  return Number.isNaN(time) ? undefined : time;
};

const asPeriod: Parser<Period> = fromText(
  memoise(CACHED_TEXTS, (text) => {
    const date = normalise('date', text);
    if (typeof date !== 'string') return undefined;
    const start = Date.parse(date);
    return { start, end: start + (date.includes('T') ? 1 : DAY_MS) };
  }),
);

/**
 * Builds an operator that parses its operands once, at load. An operand that cannot be parsed matches
 * nothing.
 */
function operator<V, O>(
  parseValue: Parser<V>,
  parseOperand: Parser<O>,
  holds: (value: V, operand: O) => boolean,
): Operator {
  return (written) => {
    const operands = written.map(parseOperand).filter((operand) => operand !== undefined);
    return (raw) => {
      const value = parseValue(raw);
      if (value === undefined) return undefined;
      for (const operand of operands) if (holds(value, operand)) return true;
      return false;
    };
  };
}

const oneOf: Operator = (operands) => {
  const allowed = new Set(operands.filter((operand) => operand === null || typeof operand !== 'object'));
  return (value) => allowed.has(value);
};

const STANDARD = {
  in: oneOf,
  startsWith: operator(asText, asText, (a, b) => a.startsWith(b)),
  endsWith: operator(asText, asText, (a, b) => a.endsWith(b)),
  contains: operator(asText, asText, (a, b) => a.includes(b)),
  matches: operator(asText, asRegex, (text, regex) => regex.test(text)),
  lessThan: operator(asNumber, asNumber, (a, b) => a < b),
  lessThanOrEqual: operator(asNumber, asNumber, (a, b) => a <= b),
  greaterThan: operator(asNumber, asNumber, (a, b) => a > b),
  greaterThanOrEqual: operator(asNumber, asNumber, (a, b) => a >= b),
  before: operator(asInstant, asInstant, (a, b) => a < b),
  after: operator(asInstant, asInstant, (a, b) => a > b),
  semVerEqual: operator(asVersion, asVersion, (a, b) => a.compare(b) === 0),
  semVerLessThan: operator(asVersion, asVersion, (a, b) => a.compare(b) < 0),
  semVerGreaterThan: operator(asVersion, asVersion, (a, b) => a.compare(b) > 0),
} satisfies Record<string, Operator>;

/** Our own operators. LaunchDarkly has no semver ranges, and its `before` and `after` need a time of day. */
const EXTENSIONS = {
  semVerRange: operator(asVersion, asRange, (version, range) => range.test(version)),
  dateEqual: operator(asPeriod, asPeriod, (a, b) => a.start >= b.start && a.start < b.end),
  dateBefore: operator(asPeriod, asPeriod, (a, b) => a.start < b.start),
  dateAfter: operator(asPeriod, asPeriod, (a, b) => a.start >= b.end),
} satisfies Record<string, Operator>;

const OPERATORS = { ...STANDARD, ...EXTENSIONS };

export function isExtension(op: string): boolean {
  return Object.hasOwn(EXTENSIONS, op);
}

export type OperatorName = keyof typeof OPERATORS;

export function isOperator(op: string): op is OperatorName {
  return Object.hasOwn(OPERATORS, op);
}

/** An unknown operator matches nothing, so that data from a newer LaunchDarkly still loads. */
export function compileOperator(op: string, operands: readonly unknown[]): ValueTest {
  return isOperator(op) ? OPERATORS[op](operands) : () => false;
}
