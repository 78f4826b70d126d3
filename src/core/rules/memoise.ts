import { Recent } from '../../http/recent.js';

const LONGEST_KEY = 256;

/** Remembers the results for up to `max` texts. Callers choose the texts, so long ones are not kept. */
export function memoise<T extends NonNullable<unknown>>(
  max: number,
  compute: (text: string) => T | undefined,
): (text: string) => T | undefined {
  const cache = new Recent<string, T>(max);
  return (text) => {
    const known = cache.get(text);
    if (known !== undefined) return known;
    const result = compute(text);
    if (result !== undefined && text.length <= LONGEST_KEY) cache.set(text, result);
    return result;
  };
}
