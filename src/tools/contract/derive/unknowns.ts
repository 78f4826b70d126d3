import { isMapping, type Mapping } from './exact.js';

/** The extension by which a derived document says what the changes do not tell. */
export const UNKNOWN = 'x-versiongate-unknown';

/** `object` with `sentence` in its description, for readers, and in the extension, for tools. */
export function unknown(object: Mapping, sentence: string): Mapping {
  const after = (text: unknown, gap: string): string =>
    text ? `${`${text}`.trimEnd()}${gap}${sentence}` : sentence;
  return {
    ...object,
    description: after(object.description, '\n\n'),
    [UNKNOWN]: after(object[UNKNOWN], ' '),
  };
}

/** One line for each thing that a document says is unknown, with the first place that says so. */
export function unknownsIn(document: Mapping): string[] {
  const places = new Map<string, string[]>();
  const visit = (value: unknown, path: readonly string[]): void => {
    if (isMapping(value) && typeof value[UNKNOWN] === 'string')
      places.set(value[UNKNOWN], [...(places.get(value[UNKNOWN]) ?? []), path.join('.')]);
    if (isMapping(value) || Array.isArray(value))
      for (const [key, member] of Object.entries(value)) visit(member, [...path, key]);
  };
  visit(document, []);
  return [...places].map(
    ([sentence, [first, ...others]]) => `${andMore(`${first}`, others.length)}: ${sentence}`,
  );
}

export function andMore(first: string, count: number): string {
  return count > 0 ? `${first} and ${count} more` : first;
}
