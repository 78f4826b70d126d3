import type { Container, Value } from '../json/container.js';
import type { JsonDocument } from '../json/document.js';
import { canonicalNumber } from '../json/literal.js';
import { kindOf, textOf } from '../json/value.js';

/** A placeholder for a value that the service supplies. It matches any value, and also an absent one. */
export const ANYTHING = '\0anything';

interface Leaf {
  readonly shown: string;
  /** The same text for every way to write the value. */
  readonly canonical: string;
}

/** A line for each value that differs: `-` as expected, `+` as it is. The order of keys does not count. */
export function diff(expected: JsonDocument, actual: JsonDocument): string[] {
  const wanted = new Map(leaves(expected.holder, 0, '$'));
  const got = new Map(leaves(actual.holder, 0, '$'));
  const open = [...got].filter(([, { shown }]) => shown === JSON.stringify(ANYTHING)).map(([path]) => path);
  const lines: string[] = [];
  for (const path of new Set([...wanted.keys(), ...got.keys()])) {
    const [want, have] = [wanted.get(path), got.get(path)];
    const isOpen = open.some(
      (each) => isWithin(path, each) || (want?.shown === '{}' && isWithin(each, path)),
    );
    if (isOpen || want?.canonical === have?.canonical) continue;
    const name = path.replace(/^\$\./, '');
    if (want) lines.push(`- ${name}: ${want.shown}`);
    if (have) lines.push(`+ ${name}: ${have.shown}`);
  }
  return lines;
}

function isWithin(path: string, outer: string): boolean {
  return path === outer || path.startsWith(`${outer}.`) || path.startsWith(`${outer}[`);
}

function* leaves(parent: Container, index: number, path: string): Generator<[string, Leaf]> {
  const { source } = parent;
  const container = parent.open(index);
  if (!container) {
    const value = parent.values[index] as Value;
    const kind = kindOf(source, value);
    const text = textOf(source, value) ?? 'null';
    const shown = kind === 'string' ? JSON.stringify(text) : text;
    yield [path, { shown, canonical: kind === 'number' ? canonicalNumber(text) : shown }];
    return;
  }
  const empty = container.keys ? '{}' : '[]';
  if (container.values.length === 0) yield [path, { shown: empty, canonical: empty }];
  for (const at of container.values.keys()) {
    const key = container.keys?.[at];
    const step =
      key === undefined ? `.${at}` : keyStep(typeof key === 'number' ? source.string(key) : key.text);
    yield* leaves(container, at, path + step);
  }
}

function keyStep(key: string): string {
  return /^[a-z_][\w-]*$/i.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`;
}
