import type { FieldEditsConfig } from '../../../config/schema/head-operations.js';

type Config = NonNullable<FieldEditsConfig['values']>;

/** Translates the items of one list in turn. Returns undefined for one that would duplicate an earlier one. */
export type ItemTranslator = (item: string) => string | undefined;

/** One direction of `values` on a query parameter or a header. */
export class ValueMap {
  readonly separator: string | undefined;
  readonly #results = new Map<string, string>();

  constructor(config: Config, way: 'forward' | 'back') {
    this.separator = config.separator;
    for (const { from, to } of textPairs(config)) {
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

export function textPairs({ map }: Config): { from: string; to: string }[] {
  if (Array.isArray(map)) return map;
  return Object.entries(map).flatMap(([from, news]) => [news].flat().map((to) => ({ from, to })));
}
