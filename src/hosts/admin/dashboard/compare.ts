import { type Child, h } from './dom.js';

export function pane(title: string, lines: Child): Child {
  return h('figure', { 'aria-label': title }, h('figcaption', {}, title), h('pre', {}, lines));
}

/** Marks the lines that the other side lacks. A field that only changed its place is not marked. */
export function markDifferences(
  lines: readonly string[],
  others: readonly string[],
  mark: 'del' | 'ins',
): Child {
  const withoutComma = (line: string): string => line.replace(/,$/, '');
  const shared = new Set(others.map(withoutComma));
  return lines.map((line) => h(shared.has(withoutComma(line)) ? 'span' : mark, {}, `${line}\n`));
}
