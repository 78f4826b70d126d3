import type { z } from 'zod';
import { type ConfigPath, type Finding, suggest } from './place.js';
import { TypedNumber } from './typed-number.js';

type Issue = z.core.$ZodIssue;

const TYPE_NAMES: Record<string, string> = {
  string: 'text',
  number: 'a number',
  TypedNumber: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a mapping',
  record: 'a mapping',
};

/** Checks `value` against `schema`, and words what is wrong for the person who wrote it. */
export function checkSchema<T>(schema: z.ZodType<T>, value: unknown): { data?: T; findings: Finding[] } {
  const result = schema.safeParse(value, { reportInput: true, error: knownKeys });
  if (result.success) return { data: result.data, findings: [] };
  return { findings: result.error.issues.flatMap((issue) => findingsOf(issue, [])) };
}

/** Only here does zod tell which object refused a key, so its keys travel on in the message. */
function knownKeys(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'unrecognized_keys') return undefined;
  return Object.keys((issue.inst as z.ZodObject).shape).join(' ');
}

function findingsOf(issue: Issue, parent: ConfigPath): Finding[] {
  const path = [...parent, ...(issue.path as ConfigPath)];
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => ({
      severity: 'error',
      path: [...path, key],
      onKey: true,
      message: `unknown key ${JSON.stringify(key)}`,
      fix: suggest(key, issue.message.split(' ')),
    }));
  }
  if (issue.code === 'invalid_key') return issue.issues.flatMap((each) => findingsOf(each, path));
  if (issue.code === 'invalid_union') {
    // The form that the writer meant is the one of the right type with the least wrong in it.
    const meant = issue.errors
      .filter((form) => !form.some(isWrongType))
      .sort((a, b) => a.length - b.length)[0];
    if (meant) return meant.flatMap((each) => findingsOf(each, path));
  }
  const [message, fix] = describe(issue, path);
  return [{ severity: 'error', path, message, fix }];
}

function isWrongType(issue: Issue): boolean {
  if (issue.path.length > 0) return false;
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
      const example = expected === 'a list' ? ', like [a, b]' : '';
      return [`expected ${expected}, found ${typeOf(issue.input)}`, `Write ${expected}${example}.`];
    }
    case 'invalid_value': {
      const choices = issue.values.map(String);
      if (issue.input === undefined) return ['it is missing', `Use one of: ${choices.join(', ')}.`];
      return [`${JSON.stringify(issue.input)} is not allowed here`, suggest(String(issue.input), choices)];
    }
    case 'too_small':
      return issue.origin === 'number'
        ? ['it is too small', `Use ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}.`]
        : ['it has too few entries', `Give at least ${issue.minimum}.`];
    case 'too_big':
      return ['it is too large', `Use ${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}.`];
    default: {
      const [, message = issue.message, fix = 'Correct the value.'] =
        /^((?:"(?:[^"\\]|\\.)*"|.)*?)\. ([A-Z].*)$/s.exec(issue.message) ?? [];
      return [message, fix];
    }
  }
}

function typeOf(value: unknown): string {
  if (value === null) return 'nothing';
  if (value instanceof TypedNumber) return 'a number';
  return TYPE_NAMES[Array.isArray(value) ? 'array' : typeof value] ?? typeof value;
}
