import { type Item, isInnerList, parseDictionary } from 'structured-headers';

export type NamedEvent = [event: string, value: number | undefined];

/**
 * Reads `Versiongate-Events`, an RFC 8941 dictionary. `a` is an event, `a=5` has a value, `a=(5 7)` is two events,
 * and `a=?0` is none. Undefined if the header is malformed: RFC 8941 §4.2 then has all of it ignored.
 */
export function parseEvents(header: string): NamedEvent[] | undefined {
  try {
    return [...parseDictionary(header)].flatMap(([event, member]) => {
      const items: Item[] = isInnerList(member) ? member[0] : [member];
      return items
        .filter(([value]) => value !== false)
        .map(([value]): NamedEvent => [event, typeof value === 'number' ? value : undefined]);
    });
  } catch {
    return undefined;
  }
}
