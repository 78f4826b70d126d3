import type { ConditionConfig } from '../../config/schema/conditions.js';
import { VerbatimNumber } from '../../config/verbatim-number.js';
import type { Value } from './json/container.js';
import { isJsonNumber, Literal } from './json/literal.js';
import type { TokenSource } from './json/token-source.js';
import { indexOfLiteral, kindOf, textOf } from './json/value.js';

/* What one condition of `when` asks of a field in a body, and of a query parameter or a header. */

type Test = Extract<ConditionConfig, { absent?: unknown }>;

/** `value` is undefined if the field is absent. */
export type ValueTest = (source: TokenSource, value: Value | undefined) => boolean;

/** `texts` has an entry for each time that the name was sent. */
export type TextTest = (texts: readonly string[]) => boolean;

export function compileValueTest(condition: ConditionConfig): ValueTest {
  if (!isTest(condition)) {
    const literals = [condition].flat().map((each) => new Literal(each));
    return (source, value) => value !== undefined && indexOfLiteral(source, value, literals) >= 0;
  }
  const { absent, type } = condition;
  if (type === undefined) return (_, value) => (value === undefined) === absent;
  const kind = type === 'list' ? 'array' : type;
  return (source, value) =>
    value !== undefined &&
    (kindOf(source, value) === kind || (source.isForm && readsAs(type, textOf(source, value))));
}

export function compileTextTest(condition: ConditionConfig): TextTest {
  if (!isTest(condition)) {
    const literals = [condition].flat().map((each) => new Literal(each));
    return (texts) => texts.some((text) => literals.some((literal) => literal.matchesFormText(text)));
  }
  const { absent, type } = condition;
  if (type === undefined) return (texts) => (texts.length === 0) === absent;
  return (texts) => (type === 'list' ? texts.length > 1 : texts.some((text) => readsAs(type, text)));
}

function isTest(condition: ConditionConfig): condition is Test {
  const isObject = typeof condition === 'object' && condition !== null;
  return isObject && !Array.isArray(condition) && !(condition instanceof VerbatimNumber);
}

/** Forms, queries and headers have only text, so a value there has each type that it can be read as. */
function readsAs(type: Test['type'], text: string | undefined): boolean {
  if (text === undefined) return false;
  if (type === 'number') return isJsonNumber(text);
  return type === 'boolean' ? text === 'true' || text === 'false' : type === 'string';
}
