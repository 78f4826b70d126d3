import type { Scalar } from '../../../core/openapi/json.js';
import { scalarSamples } from '../../../core/openapi/sample.js';
import { allows, isCheckedFormat, isInteger, isMultiple } from '../../../core/openapi/scalars.js';
import type { Variant } from '../../../core/openapi/schema.js';
import { compareBounds, rangeOf } from './bounds.js';
import { compareOpaque } from './keywords.js';
import { type Mismatch, weightOf } from './mismatch.js';
import { asReadBy, takes } from './text.js';
import { listed, quoted, typeWord, valueWords } from './words.js';

/** A range of integers up to this size is checked value by value. */
const MAX_ENUMERATED = 256;

/** `^.*$` is not one of these, as it allows no line break. */
const MATCHES_ALL = /^(\^?\.\*|\.\*\$|\^?\[\\s\\S\]\*\$?|)$/;

/** Formats that say how to show or store a value, and allow all of its type. */
const HINTS = new Set(['password', 'binary', 'string', 'double', 'int64']);

const WIDER_FORMATS = new Map([
  ['uri', ['uri-reference', 'iri', 'iri-reference']],
  ['url', ['uri', 'uri-reference']],
  ['email', ['idn-email']],
  ['hostname', ['idn-hostname']],
  ['int32', ['float']],
]);

/** Compares a string, number, boolean or null with all that is accepted. Undefined if its type is not. */
export function compareScalar(sent: Variant, all: readonly Variant[]): Mismatch[] | undefined {
  // In a query or a form, one value is also a list of one.
  const accepted = all.flatMap((each) =>
    each.isText && each.items && (each.min ?? 0) <= 1 ? each.items.variants : each,
  );
  const values = sent.values ?? enumerate(sent, accepted);
  if (values) return compareValues(sent, values, accepted);
  const outcomes = accepted.flatMap((each) => {
    const read = asReadBy(sent, each);
    return read
      ? [compareOpen(read, each, accepted).map((mismatch) => ({ ...mismatch, variant: sent }))]
      : [];
  });
  const [best] = outcomes.sort((a, b) => weightOf(a) - weightOf(b));
  if (
    best?.length === 0 &&
    sent.isText &&
    sent.type === 'number' &&
    !sent.origin &&
    accepted.every(isPlainText)
  ) {
    return [
      { kind: 'type', certainty: 'caution', variant: sent, sent: typeWord(sent), accepted: 'a string' },
    ];
  }
  // Several branches can cover between them what none does alone.
  const isShared = accepted.filter((each) => !each.values && asReadBy(sent, each)).length > 1;
  return best?.map((each) =>
    isShared && each.certainty === 'definite' ? { ...each, certainty: 'possible' } : each,
  );
}

/** The digits still arrive, but are no longer read as a number. */
function isPlainText({ type, isText }: Variant): boolean {
  return isText === true && type !== 'number';
}

function enumerate(sent: Variant, accepted: readonly Variant[]): Scalar[] | undefined {
  if (sent.type !== 'number' || !isInteger(sent)) return undefined;
  if (accepted.length === 1 && !accepted[0]?.values) return undefined;
  const [min, max] = rangeOf(sent);
  if (!(max - min < MAX_ENUMERATED)) return undefined;
  return Array.from({ length: max - min + 1 }, (_, index) => min + index).filter((value) =>
    allows(sent, value),
  );
}

function compareValues(
  sent: Variant,
  values: readonly Scalar[],
  accepted: readonly Variant[],
): Mismatch[] | undefined {
  const rejected = values.filter((value) => !accepted.some((each) => takes(each, value, sent)));
  const alike = accepted.filter((each) => each.isText || each.type === (sent.isText ? 'string' : sent.type));
  if (rejected.length === 0) {
    const used = alike.filter((each) => values.some((value) => takes(each, value, sent)));
    return used.flatMap((each) => compareOpaque(sent, each));
  }
  if (alike.length === 0 || sent.type === 'null') return undefined;
  return [
    {
      kind: 'enum',
      certainty: 'definite',
      variant: sent,
      sent: listed(rejected.map(quoted)),
      accepted: valueWords(alike),
      witnesses: [{ ...sent, values: rejected }],
    },
  ];
}

/** For strings or numbers that are not listed. */
function compareOpen(sent: Variant, accepted: Variant, all: readonly Variant[]): Mismatch[] {
  if (accepted.values) {
    const listing = all.filter(({ values }) => values);
    const others = scalarSamples(sent).filter((value) => !listing.some((each) => allows(each, value)));
    return [
      {
        kind: 'enum',
        certainty: sent.patterns?.length ? 'possible' : 'definite',
        variant: sent,
        sent: typeWord(sent).replace(/^an?/, 'any'),
        accepted: valueWords(listing),
        witnesses: [{ ...sent, values: others }],
      },
    ];
  }
  return [compareSteps, compareBounds, comparePatterns, compareFormats, compareOpaque].flatMap((compare) =>
    compare(sent, accepted),
  );
}

function compareSteps(sent: Variant, { multipleOf = [] }: Variant): Mismatch[] {
  const own = sent.multipleOf ?? [];
  return multipleOf
    .filter((step) => !own.some((each) => isMultiple(each, step)))
    .slice(0, 1)
    .map((step) => ({
      kind: step === 1 ? 'type' : 'bound',
      certainty: own.length > 1 || rangeOf(sent)[0] === rangeOf(sent)[1] ? 'possible' : 'definite',
      variant: sent,
      sent: step === 1 ? 'a fraction' : `a number that is no multiple of ${step}`,
      accepted: step === 1 ? 'an integer' : `a multiple of ${step}`,
      witnesses: [
        { ...sent, values: scalarSamples(sent).filter((value) => !isMultiple(Number(value), step)) },
      ],
    }));
}

function comparePatterns(sent: Variant, { patterns = [] }: Variant): Mismatch[] {
  const own = sent.patterns ?? [];
  const isSame = (a: string, b: string): boolean =>
    a.replaceAll('[0-9]', '\\d') === b.replaceAll('[0-9]', '\\d');
  return patterns
    .filter((pattern) => !MATCHES_ALL.test(pattern) && !own.some((each) => isSame(each, pattern)))
    .map((pattern) => ({
      kind: 'pattern',
      certainty: own.length > 0 ? 'undecidable' : 'possible',
      variant: sent,
      sent: own.length > 0 ? `a string that matches /${own[0]}/` : 'a string that does not match the pattern',
      accepted: `a match for /${pattern}/`,
      witnesses: ['!', '~ ', 'é\n'].map((text) => ({
        ...sent,
        values: [text.repeat(Math.min(sent.min || 1, 1000))],
      })),
    }));
}

function compareFormats(sent: Variant, { formats = [] }: Variant): Mismatch[] {
  const own = sent.formats ?? [];
  const implied = own.flatMap((format) => [format, ...(WIDER_FORMATS.get(format) ?? [])]);
  const [min, max] = rangeOf(sent);
  const isMet = (format: string): boolean => {
    if (HINTS.has(format) || implied.includes(format)) return true;
    const [, unsigned, bits] = /^(u?)int(8|16|32|64)$/.exec(format) ?? [];
    if (bits && sent.type === 'number') {
      const half = 2 ** (Number(bits) - 1);
      return unsigned ? min >= 0 && (bits === '64' || max < 2 * half) : min >= -half && max < half;
    }
    // A format that only names what a number means, like `unix-time`, matters once it had another.
    return sent.type === 'number' && own.length === 0;
  };
  return formats
    .filter((format) => !isMet(format))
    .map((format) => ({
      kind: 'format',
      certainty:
        isCheckedFormat(format) || (format === 'int32' && own.length > 0) ? 'possible' : 'undecidable',
      variant: sent,
      sent: `${typeWord(sent)} ${own.length > 0 ? `in the format ${own[0]}` : 'in any format'}`,
      accepted: `the format ${format}`,
      witnesses: sent.type === 'number' ? [{ ...sent, values: [2 ** 31, -(2 ** 31) - 1] }] : [],
    }));
}
