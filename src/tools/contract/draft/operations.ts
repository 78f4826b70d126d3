import type { Json, JsonObject, Scalar } from '../../../core/openapi/json.js';
import { listed, quoted } from '../comparison/words.js';
import { type Edit, type Evidence, type Guess, type ReportedGuess, type Steps, textOf } from './guess.js';

/** A guess as an entry of `ops`. */
export interface Operation extends Evidence {
  readonly config: JsonObject;
  /** Its part of the change's description. */
  readonly sentence: string;
  readonly reports: readonly Report[];
}

export type Report = Omit<ReportedGuess, 'evidence' | 'applied'>;

export function bodyOperation({ edit, evidence, isSure }: Guess, reports: readonly Report[]): Operation {
  return {
    config: configOf(edit),
    sentence: sentenceOf(edit, (steps) => (steps.length > 0 ? textOf(steps) : 'the whole value')),
    evidence,
    isSure,
    reports,
  };
}

/** Undefined for an edit that a query or a header has no operation for. */
export function headOperation(
  part: 'query' | 'header',
  { edit, evidence, isSure }: Guess,
  schema: string,
  separator?: string,
): Operation | undefined {
  const isOnItems = edit.kind === 'values' && edit.field.at(-1) === undefined;
  const paths = 'field' in edit ? [isOnItems ? edit.field.slice(0, -1) : edit.field] : [edit.from, edit.to];
  const canBeNamed = (steps: Steps): boolean =>
    steps.every((step) => typeof step === 'string') && (part === 'query' || steps.length === 1);
  if (!paths.every(canBeNamed)) return undefined;
  const [name = '', to = ''] = paths.map(parameterName);
  const sentence = sentenceOf(
    edit,
    (steps) => `the ${part === 'query' ? 'parameter' : part} ${parameterName(steps)}`,
  );
  const operation = (config: JsonObject, reports: readonly Report[]): Operation => ({
    config: { [part]: config },
    sentence,
    evidence,
    isSure,
    reports,
  });
  if (edit.kind === 'values')
    return operation(
      { values: { name, map: mapOf(edit.pairs), ...(isOnItems && separator && { separator }) } },
      reportsOf(edit, schema),
    );
  if (edit.kind === 'default' && typeof edit.value !== 'object')
    return operation({ default: { [name]: edit.value } }, reportsOf(edit, schema));
  return 'field' in edit
    ? undefined
    : operation({ rename: { from: name, to } }, [{ schema, kind: part, from: name, to }]);
}

/** Like `filter[status]`. */
function parameterName([first, ...rest]: Steps): string {
  return `${first}${rest.map((key) => (key === undefined ? '' : `[${key}]`)).join('')}`;
}

export function reportsOf(edit: Edit, schema: string): Report[] {
  if (!('field' in edit)) return [{ schema, kind: 'field', from: textOf(edit.from), to: textOf(edit.to) }];
  const field = textOf(edit.field);
  switch (edit.kind) {
    case 'values':
      return edit.pairs.map(([from, to]) => ({ schema, kind: 'enum', field, from, to }));
    case 'convert':
      return [{ schema, kind: 'type', field, from: edit.from, to: edit.to }];
    case 'default':
      return [{ schema, kind: 'default', field, from: null, to: edit.value }];
    case 'hide':
      // That a field is new is no guess.
      return [];
    case 'scale':
      return [{ schema, kind: 'unit', field, from: 1, to: edit.by }];
  }
}

function configOf(edit: Edit): JsonObject {
  switch (edit.kind) {
    case 'rename':
      return { rename: { from: textOf(edit.from), to: textOf(edit.to) } };
    case 'copy':
      return { remove: { field: textOf(edit.from), copy: textOf(edit.to) } };
    case 'values':
      return { values: { field: textOf(edit.field), map: mapOf(edit.pairs) } };
    case 'convert':
      return { convert: { field: textOf(edit.field), from: edit.from, to: edit.to } };
    case 'scale':
      return { scale: { field: textOf(edit.field), by: edit.by } };
    case 'default':
      return { add: { field: textOf(edit.field), default: edit.value } };
    case 'hide':
      return { add: { field: textOf(edit.field) } };
  }
}

/** A key of a map that reads as a number, a boolean or null means that value, so such strings need the list form. */
function mapOf(pairs: readonly (readonly [Scalar, Scalar])[]): Json {
  const isWord = (value: Scalar): boolean =>
    typeof value === 'string' && /^(?!(true|false|null)$)[a-z][\w -]*$/i.test(value);
  return pairs.every(([from]) => isWord(from))
    ? Object.fromEntries(pairs)
    : pairs.map(([from, to]) => ({ from, to }));
}

const IS_NEW = ' is new.';

/** The description of a change. Fields that are only new share one sentence. */
export function descriptionOf(operations: readonly Operation[]): string {
  const sentences = operations.map(({ sentence }) => sentence.replace(/^the /, 'The '));
  const added = sentences
    .filter((each) => each.endsWith(IS_NEW))
    .map((each) => each.slice(0, -IS_NEW.length));
  if (added.length < 2) return sentences.join(' ');
  return [...sentences.filter((each) => !each.endsWith(IS_NEW)), `${listed(added, 'and')} are new.`].join(
    ' ',
  );
}

const TYPE_WORDS: Readonly<Record<string, string>> = {
  rfc3339: 'an RFC 3339 time',
  unix: 'a Unix time in seconds',
  unixMs: 'a Unix time in milliseconds',
};

function sentenceOf(edit: Edit, nameOf: (steps: Steps) => string): string {
  switch (edit.kind) {
    case 'rename':
      if (edit.from.length === 0) return `The value is now wrapped in ${nameOf(edit.to)}.`;
      return edit.to.length === 0
        ? `The value is no longer wrapped in ${nameOf(edit.from)}.`
        : `${nameOf(edit.from)} is now ${nameOf(edit.to)}.`;
    case 'copy':
      return `${nameOf(edit.from)} is gone; use ${nameOf(edit.to)}.`;
    case 'values': {
      const renames = listed(
        edit.pairs.map(([from, to]) => `${quoted(from)} is now ${quoted(to)}`),
        'and',
      );
      return edit.field.length > 0 ? `In ${nameOf(edit.field)}, ${renames}.` : `${renames}.`;
    }
    case 'convert':
      return `${nameOf(edit.field)} is now ${TYPE_WORDS[edit.to] ?? `a ${edit.to}`}.`;
    case 'scale':
      return `${nameOf(edit.field)} has another unit: multiply the old value by ${edit.by}.`;
    case 'default':
      return `For the old behaviour, set ${nameOf(edit.field)} to ${quoted(edit.value)}.`;
    case 'hide':
      return `${nameOf(edit.field)}${IS_NEW}`;
  }
}
