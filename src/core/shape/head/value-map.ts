import type { FieldEditsConfig } from '../../../config/schema/head-operations.js';

type Config = NonNullable<FieldEditsConfig['values']>;

interface TextPair {
  from: string;
  to: string;
}

/** Translates the items of one list in turn. Returns undefined for one that would duplicate an earlier one. */
export type ItemTranslator = (item: string) => string | undefined;

/** One direction of `values` on a query parameter or a header. */
export class ValueMap {
  readonly separator: string | undefined;
  readonly #results = new Map<string, string>();

  /** `link` is `back` for a value that the caller will send again. */
  constructor(config: Config, way: 'forward' | 'back' | 'link') {
    this.separator = config.separator;
    const pairs = textPairs(config);
    for (const { from, to } of way === 'link' ? forLinks(pairs) : pairs) {
      const [item, result] = way === 'forward' ? [from, to] : [to, from];
      if (!this.#results.has(item)) this.#results.set(item, result);
    }
  }

  has(item: string): boolean {
    return this.#results.has(item);
  }

  newTranslator(): ItemTranslator {
    const firstWithResult = new Map<string, string>();
    return (item) => {
      const result = this.#results.get(item) ?? item;
      if (!firstWithResult.has(result)) firstWithResult.set(result, item);
      return firstWithResult.get(result) === item ? result : undefined;
    };
  }
}

/** With `other: [a, b]`, a link's `b` stays: it reaches the service as it is, whereas `other` would become `a`. */
function forLinks(pairs: readonly TextPair[]): TextPair[] {
  const sentAs = (value: string): string => pairs.find(({ from }) => from === value)?.to ?? value;
  return pairs.filter(({ from, to }) => sentAs(from) === to || sentAs(to) !== to);
}

export function textPairs({ map }: Config): TextPair[] {
  if (Array.isArray(map)) return map;
  return Object.entries(map).flatMap(([from, news]) => [news].flat().map((to) => ({ from, to })));
}
