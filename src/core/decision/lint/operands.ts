import { likelyMeant, type Place } from '../../../config/place.js';
import { KNOWN_METHODS } from '../../../http/methods.js';
import type { AttributeType } from '../../rules/attribute-types.js';

/** One value that an attribute is compared with. A target is compared with `key`. */
export interface Operand {
  readonly attribute: string;
  readonly comparison: string;
  readonly text: string;
  readonly place: Place;
}

type Mistake = readonly [message: string, fix: string];

const OPERATORS: Readonly<Record<string, string>> = {
  '>=': 'gte',
  '<=': 'lte',
  '>': 'gt',
  '<': 'lt',
  '!=': 'not',
  '!': 'not',
  '==': 'eq',
  '^': 'range',
  '~': 'range',
};

/** Why no request's value can meet this operand, though it is valid text. */
export function operandMistake(operand: Operand, type: AttributeType | undefined): Mistake | undefined {
  const { attribute, comparison, text } = operand;
  if (type !== 'string' && type !== 'list') return undefined;
  if (comparison === 'matches') return regexMistake(text);
  if (attribute === 'path' && /^(eq|in|startsWith)$/.test(comparison)) return pathMistake(text);
  if (comparison !== 'eq' && comparison !== 'in') return undefined;
  return attribute === 'method' ? methodMistake(text) : plainValueMistake(operand, type);
}

function regexMistake(text: string): Mistake | undefined {
  const [, body, flags] = /^\/(\^.*|.*\$)\/([gi]*)$/.exec(text) ?? [];
  if (body === undefined) return undefined;
  const meant = `${flags?.includes('i') ? '(?i)' : ''}${body}`;
  return ['the slashes count as part of the expression, so it matches nothing', `Write '${meant}'.`];
}

function methodMistake(text: string): Mistake | undefined {
  if (KNOWN_METHODS.includes(text)) return undefined;
  const meant = likelyMeant(text, KNOWN_METHODS);
  const fix = meant ? `Write ${meant}.` : 'Write one in capitals, or a list like [GET, POST].';
  return [`no request has the method ${JSON.stringify(text)}`, fix];
}

function pathMistake(text: string): Mistake | undefined {
  const shown = JSON.stringify(text);
  if (!text.startsWith('/')) return [`no path is ${shown}`, 'Start it with a slash.'];
  if (text.includes('?')) return ['path does not include the query', 'Read the parameter under metadata.'];
  const start = /^(.*?\/)(?:\*|:\w|\{\w+\})/.exec(text)?.[1];
  if (start === undefined) return undefined;
  return [
    `${shown} is compared as plain text, not as a pattern`,
    `Write { startsWith: ${start} }, or use matches.`,
  ];
}

function plainValueMistake({ attribute, text }: Operand, type: AttributeType): Mistake | undefined {
  if (type === 'list' ? text.includes(',') : isWordList(text))
    return ['this is one value with commas in it, not a list', 'Write a list, like [a, b].'];
  // The messages below quote the value, and a consumer's key may be a secret.
  if (attribute === 'key') return undefined;
  const asPlainText = `${JSON.stringify(text)} is compared as plain text`;
  const [, sign = '', rest = ''] = /^([<>!=]=|!(?=\w+$)|[<>^~](?= ?v?\d)) ?(.+)$/.exec(text) ?? [];
  const operator = OPERATORS[sign];
  if (operator) {
    const needsType = operator !== 'not' && operator !== 'eq';
    const typeAdvice = needsType ? `, and give ${attribute} a type: semver, number or date` : '';
    const value = operator === 'range' ? text : rest;
    return [asPlainText, `Write { ${operator}: ${JSON.stringify(value)} }${typeAdvice}.`];
  }
  // `text/*` and `repo:*` are real values, of media types and scopes.
  const [, before, core, after] = /^(\*?)([\w@.-]*\w[@.-]?)(\*?)$/.exec(text) ?? [];
  if (type === 'string' && (before || after)) {
    const operator = before && after ? 'contains' : before ? 'endsWith' : 'startsWith';
    return [`${asPlainText}, with no wildcard`, `Write { ${operator}: ${JSON.stringify(core)} }.`];
  }
  return undefined;
}

/** Tells `pro, team` from a name like `Acme, Inc`. */
function isWordList(text: string): boolean {
  return /^[\w-]+(, ?[\w-]+)+$/.test(text) && (text === text.toLowerCase() || text === text.toUpperCase());
}
