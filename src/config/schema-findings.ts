import type { z } from 'zod';
import { type ConfigPath, type Finding, likelyMeant, suggest } from './place.js';
import { missingSpace } from './typing.js';
import { VerbatimNumber } from './verbatim-number.js';

type Issue = z.core.$ZodIssue;

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  VerbatimNumber: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a mapping',
  record: 'a mapping',
};

/** Checks `value` against `schema`, and words what is wrong for the person who wrote it. */
export function checkSchema<T>(schema: z.ZodType<T>, value: unknown): { data?: T; findings: Finding[] } {
  const result = schema.safeParse(value, { reportInput: true, error: defaultMessage });
  if (result.success) return { data: result.data, findings: [] };
  const findings = result.error.issues.flatMap((issue) => findingsOf(issue, []));
  // Report an unknown key once. Drop the errors that follow from it, such as the intended key being missing.
  const explained = new Set(
    findings.flatMap(({ onKey, path, meant }) => (onKey ? [path.slice(0, -1), meant] : [])).map(String),
  );
  return { findings: findings.filter(({ onKey, path }) => onKey || !explained.has(String(path))) };
}

/**
 * The message for an issue that has none in the schema. For an unknown key it is the list of known keys,
 * which zod exposes only here, and which `findingsOf` splits again.
 */
function defaultMessage(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'unrecognized_keys') return Object.keys((issue.inst as z.ZodObject).shape).join(' ');
  if (issue.code === 'too_big') {
    return `it is too large. Use ${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}.`;
  }
  if (issue.code !== 'too_small') return undefined;
  return issue.origin === 'number'
    ? `it is too small. Use ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}.`
    : `it has too few entries. Give at least ${issue.minimum}.`;
}

function findingsOf(issue: Issue, parent: ConfigPath): Finding[] {
  const path = [...parent, ...(issue.path as ConfigPath)];
  if (issue.code === 'unrecognized_keys' && !(issue.input instanceof VerbatimNumber)) {
    return issue.keys.map((key) => unknownKey(key, path, issue.message.split(' ')));
  }
  if (issue.code === 'invalid_key') return issue.issues.flatMap((each) => findingsOf(each, path));
  if (issue.code === 'invalid_union') {
    // Guess which member of the union was meant: the one of the right type with the fewest errors.
    const meant = issue.errors
      .filter((form) => !form.some(isWrongType))
      .sort((a, b) => a.length - b.length)[0];
    if (meant) return meant.flatMap((each) => findingsOf(each, path));
  }
  const [message, fix] = describe(issue, path);
  return [{ severity: 'error', path, message, fix }];
}

function unknownKey(key: string, parent: ConfigPath, known: readonly string[]): Finding {
  const meant = likelyMeant(key, known);
  return {
    severity: 'error',
    path: [...parent, key],
    onKey: true,
    meant: meant === undefined ? undefined : [...parent, meant],
    message: `unknown key ${JSON.stringify(key)}`,
    fix: suggest(key, known),
  };
}

function isWrongType(issue: Issue): boolean {
  if (issue.path.length > 0) return false;
  if (issue.code === 'unrecognized_keys') return issue.input instanceof VerbatimNumber;
  if (issue.code === 'invalid_union') return issue.errors.every((form) => form.some(isWrongType));
  return issue.code === 'invalid_type';
}

function expectedTypes(issue: Issue): string[] {
  if (issue.code === 'invalid_union') return issue.errors.flat().filter(isWrongType).flatMap(expectedTypes);
  return issue.code === 'invalid_type' ? [TYPE_NAMES[issue.expected] ?? issue.expected] : [];
}

function describe(issue: Issue, path: ConfigPath): [message: string, fix: string] {
  switch (issue.code) {
    case 'invalid_type':
    case 'invalid_union': {
      const expected = [...new Set(expectedTypes(issue))].join(' or ');
      if (issue.input === undefined) return ['it is missing', `Add ${JSON.stringify(path.at(-1))}.`];
      const slip =
        expected.includes('a mapping') && typeof issue.input === 'string' && missingSpace(issue.input);
      if (slip) return slip;
      const example = expected === 'a list' ? ', like [a, b]' : '';
      return [`expected ${expected}, found ${typeOf(issue.input)}`, `Write ${expected}${example}.`];
    }
    // To zod, a VerbatimNumber looks like a mapping with odd keys.
    case 'unrecognized_keys':
      return ['expected a mapping, found a number', 'Write a mapping.'];
    case 'invalid_value': {
      const choices = issue.values.map(String);
      if (issue.input === undefined) return ['it is missing', `Use one of: ${choices.join(', ')}.`];
      if (typeof issue.input !== 'string') {
        return [`expected a word, found ${typeOf(issue.input)}`, `Use one of: ${choices.join(', ')}.`];
      }
      return [`${JSON.stringify(issue.input)} is not allowed here`, suggest(issue.input, choices)];
    }
    default: {
      const [, message = issue.message, fix = 'Correct the value.'] =
        /^((?:"(?:[^"\\]|\\.)*"|.)*?)\. ([A-Z].*)$/s.exec(issue.message) ?? [];
      return [message, fix];
    }
  }
}

function typeOf(value: unknown): string {
  if (value === null) return 'nothing';
  if (value instanceof VerbatimNumber) return 'a number';
  if (typeof value === 'boolean' || (typeof value === 'number' && !Number.isFinite(value))) return `${value}`;
  return TYPE_NAMES[Array.isArray(value) ? 'array' : typeof value] ?? typeof value;
}
