import type { Variant } from './schema.js';

/* How a list is written in a parameter or a form. Each style is named by an example, which reports show. */

export const REPEATED = 'a=1&a=2';
export const BRACKETS = 'a[]=1&a[]=2';

const SEPARATORS = new Map([
  ['form', ','],
  ['simple', ','],
  ['simple, exploded', ','],
  ['spaceDelimited', ' '],
  ['pipeDelimited', '|'],
]);

/** The style of a list under `name`, from the `style` of a Parameter. */
export function listStyle(name: string, style: string): string {
  const separator = SEPARATORS.get(style);
  if (separator) return delimited(separator, name.endsWith('[]'));
  if (!/^(form|deepObject|\w+Delimited)/.test(style)) return style;
  return name.endsWith('[]') || style.startsWith('deepObject') ? BRACKETS : REPEATED;
}

/** The style of a list that is one text. */
export function delimited(separator: string, hasBrackets = false): string {
  return `a${hasBrackets ? '[]' : ''}=1${separator}2`;
}

/** What stands between the items, if the list is one text. */
export function separatorOf({ style = '' }: Pick<Variant, 'style'>): string | undefined {
  return style.includes('&') ? undefined : /^a(?:\[\])?=1(.+)2$/s.exec(style)?.[1];
}

export function hasBrackets({ style = '' }: Pick<Variant, 'style'>): boolean {
  return style.startsWith('a[]');
}

/** Whether a parameter holds JSON, which OpenAPI says with `content`. */
export function holdsJson({ style = '' }: Pick<Variant, 'style'>): boolean {
  return /[/+]json$/.test(style);
}
