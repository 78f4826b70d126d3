import { RE2JS } from 're2js';
import semver from 'semver';
import type { Place } from '../../config/place.js';
import type { Comparison, ConditionConfig, WhenConfig } from '../../config/schema/flags.js';
import type { Scalar } from '../../config/schema/values.js';
import { VerbatimNumber } from '../../config/verbatim-number.js';
import { type AttributeType, hasBuildNumber, normalise } from './attribute-types.js';
import type { Clause, RuleData } from './model.js';
import type { OperatorName } from './operators.js';

/** What conditions can refer to. */
export interface Vocabulary {
  contextKind: string;
  attributes: ReadonlyMap<string, AttributeType>;
  /** In the `list` scheme, the versions, oldest first. */
  listedVersions?: readonly string[] | undefined;
  segments: Record<string, unknown>;
  /**
   * The flags and segments of file sources. `isOpen` means that a remote source may add more, so an unknown
   * name is not an error.
   */
  others?: { data: RuleData; isOpen: boolean };
}

/** One operator of a condition, with the shorthands and `not` resolved. */
interface ParsedComparison {
  comparison: Comparison;
  operands: { text: string; place: Place }[];
  negate: boolean;
  place: Place;
}

/** The model's operator for each type that a comparison applies to. `!` negates it. */
type Translation = Partial<Record<AttributeType, OperatorName | `!${OperatorName}`>>;

const EQUALS: Translation = {
  string: 'in',
  number: 'in',
  boolean: 'in',
  list: 'in',
  semver: 'semVerEqual',
  date: 'dateEqual',
};

const onText = (op: OperatorName): Translation => ({ string: op, list: op, semver: op, date: op });

const TRANSLATIONS: Record<Comparison, Translation> = {
  eq: EQUALS,
  in: EQUALS,
  gt: { semver: 'semVerGreaterThan', date: 'dateAfter', number: 'greaterThan' },
  gte: { semver: '!semVerLessThan', date: '!dateBefore', number: 'greaterThanOrEqual' },
  lt: { semver: 'semVerLessThan', date: 'dateBefore', number: 'lessThan' },
  lte: { semver: '!semVerGreaterThan', date: '!dateAfter', number: 'lessThanOrEqual' },
  range: { semver: 'semVerRange' },
  before: { date: 'dateBefore' },
  after: { date: 'dateAfter' },
  startsWith: onText('startsWith'),
  endsWith: onText('endsWith'),
  contains: { ...onText('contains'), list: 'in' },
  matches: onText('matches'),
};

const SPELLINGS: Partial<Record<AttributeType, string>> = {
  semver: 'Write a version, like 3.5.0. For a range, use `range`.',
  date: 'Write a real date, like 2023-11-01 or 2023-11-01T09:00:00Z.',
  number: 'Write a number, like 10 or 2.5.',
  boolean: 'Write true or false.',
};

export function buildClauses(when: WhenConfig, vocabulary: Vocabulary, place: Place): Clause[] {
  return Object.entries(when).flatMap(([attribute, condition]) => {
    const here = place.at(attribute);
    const tests = testsOf(condition, here);
    if (attribute === 'segment') return tests.map((test) => segmentClause(test, vocabulary));
    const type = vocabulary.attributes.get(attribute);
    if (!type) here.unknown('attribute', attribute, vocabulary.attributes.keys());
    const listed = attribute === 'apiVersion' ? vocabulary.listedVersions : undefined;
    return (listed ? tests.map((test) => amongListed(test, listed)) : tests).map((test) => ({
      contextKind: vocabulary.contextKind,
      attribute,
      ...(type ? translate(test, attribute, type) : NEVER),
    }));
  });
}

/** Stands in for a condition that has an error, since dropping it would widen its rule. */
const NEVER: Clause = { op: 'in', values: [], negate: false };

function testsOf(condition: ConditionConfig, place: Place): ParsedComparison[] {
  if (typeof condition !== 'object' || condition instanceof VerbatimNumber || Array.isArray(condition)) {
    return [testOf('in', condition, place)];
  }
  const { not, ...comparisons } = condition;
  const tests = Object.entries(comparisons).flatMap(([comparison, operand]) =>
    operand === undefined ? [] : testOf(comparison as Comparison, operand, place.at(comparison)),
  );
  if (not === undefined) {
    if (tests.length === 0) place.error('this condition is empty', 'Give a value, a list or an operator.');
    return tests;
  }
  const negated = testsOf(not, place.at('not'));
  if (negated.length > 1) {
    const fix = 'Write one rule for each, or put them in a segment and use `segment: { not: name }`.';
    place.at('not').error('`not` takes one operator', fix);
  }
  return [...tests, ...negated.map((test) => ({ ...test, negate: true }))];
}

function testOf(comparison: Comparison, written: Scalar | Scalar[], place: Place): ParsedComparison {
  const operands = Array.isArray(written)
    ? written.map((operand, index) => ({ text: String(operand), place: place.at(index) }))
    : [{ text: String(written), place }];
  return { comparison, operands, negate: false, place };
}

/** What each comparison asks of the distance between two positions in a list. */
const BY_POSITION: Partial<Record<Comparison, (distance: number) => boolean>> = {
  eq: (distance) => distance === 0,
  in: (distance) => distance === 0,
  gt: (distance) => distance > 0,
  gte: (distance) => distance >= 0,
  lt: (distance) => distance < 0,
  lte: (distance) => distance <= 0,
};

/** In the `list` scheme only the list gives the order, so a comparison becomes the names that meet it. */
function amongListed(test: ParsedComparison, listed: readonly string[]): ParsedComparison {
  const holds = BY_POSITION[test.comparison];
  if (!holds) return test;
  for (const { text, place } of test.operands)
    if (!listed.includes(text)) place.unknown('version', text, listed);
  const names = listed.filter((_, at) => test.operands.some(({ text }) => holds(at - listed.indexOf(text))));
  return { ...test, comparison: 'in', operands: names.map((text) => ({ text, place: test.place })) };
}

function segmentClause(
  { comparison, operands, negate, place }: ParsedComparison,
  { segments, others }: Vocabulary,
): Clause {
  if (TRANSLATIONS[comparison] !== EQUALS) {
    const fix = 'Give a segment name, a list of names, or `{ not: name }`.';
    place.error(`${comparison} does not apply to a segment`, fix, { onKey: true });
    return { ...NEVER, op: 'segmentMatch' };
  }
  for (const { text, place: here } of operands) {
    const fromSources = others?.data.segments ?? {};
    if (others?.isOpen || Object.hasOwn(segments, text) || Object.hasOwn(fromSources, text)) continue;
    here.unknown('segment', text, Object.keys({ ...segments, ...fromSources }));
  }
  return { attribute: 'segmentMatch', op: 'segmentMatch', values: operands.map(({ text }) => text), negate };
}

function translate(test: ParsedComparison, attribute: string, type: AttributeType): Clause {
  const translation = TRANSLATIONS[test.comparison][type];
  if (!translation) {
    const types = Object.keys(TRANSLATIONS[test.comparison]).join(' or ');
    const usable = Object.entries(TRANSLATIONS).flatMap(([name, each]) => (each[type] ? name : []));
    test.place.error(
      `${test.comparison} does not apply to ${attribute}, which is a ${type}`,
      `It needs an attribute with \`type\` ${types}. A ${type} takes: ${usable.join(', ')}.`,
      { onKey: true },
    );
    return NEVER;
  }
  const op = translation.replace('!', '') as OperatorName;
  const values = test.operands.flatMap(({ text, place }) => {
    if (op === 'matches') return checkRegex(text, place);
    if (op === 'semVerRange') return checkRange(text, place);
    if (op === 'startsWith' || op === 'endsWith' || op === 'contains' || type === 'list') return text;
    const value = normalise(type, text);
    if (value === undefined) {
      place.error(`${JSON.stringify(text)} is not a ${type}, as ${attribute} is`, SPELLINGS[type] ?? '');
    } else if (type === 'semver' && hasBuildNumber(text)) {
      const fix = `Write ${value}. To compare builds, read the number into an attribute of its own, with a pattern.`;
      place.error(`the build number of ${JSON.stringify(text)} would not be compared`, fix);
    }
    return value ?? [];
  });
  const negate = test.negate !== translation.startsWith('!');
  return { op, values, negate, ...(negate && { strict: true }) };
}

function checkRegex(text: string, place: Place): string {
  try {
    RE2JS.compile(text);
  } catch (error) {
    const cause = (error as Error).message.replace('error parsing regexp: ', '');
    place.error(
      `${JSON.stringify(text)} is not a regular expression: ${cause}`,
      'Use RE2 syntax, which has no lookaround and no backreferences.',
    );
  }
  return text;
}

function checkRange(text: string, place: Place): string {
  if (text.trim() === '' || semver.validRange(text) === null) {
    place.error(`${JSON.stringify(text)} is not a semver range`, 'Write it like ^2.1, 2.x or ">=2.1.0 <4".');
  }
  return text;
}
