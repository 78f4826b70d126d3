import type { Container, Value } from '../json/container.js';

/** The values of all members, to be read and not kept. */
export function itemsOf(container: Container): Iterable<Value> {
  return container.values;
}

/** The values of all members, for a caller that keeps them. */
export function keptItemsOf(container: Container): readonly Value[] {
  return container.values;
}
