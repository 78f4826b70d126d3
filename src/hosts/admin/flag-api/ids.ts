/*
 * What the file gives no id has one derived from its content, the same on every replica. An id is stored only
 * while it differs from the derived one, so undoing an edit gives the file's model again.
 */
import { hash } from 'node:crypto';
import type { Clause, Flag, SegmentRule } from '../../../core/rules/model.js';

type Identified = { id?: string | null };
type Content<T> = (item: T) => unknown;

const clauseContent: Content<Clause> = ({ contextKind, attribute, op, negate }) => [
  contextKind,
  attribute,
  op,
  Boolean(negate),
];

/** Equal for clauses that test the same. */
export function testOf(clause: Clause): string {
  const values = new Set(clause.values?.map((value) => JSON.stringify(value)));
  return JSON.stringify([clauseContent(clause), [...values].sort()]);
}

/** Equal for rules that match the same. */
export function conditionOf({ clauses }: SegmentRule): string {
  return JSON.stringify((clauses ?? []).map(testOf).sort());
}

function uuidOf(...content: unknown[]): string {
  return hash('sha256', JSON.stringify(content)).replace(
    /^(.{8})(.{4})(.{4})(.{4})(.{12}).*/,
    '$1-$2-$3-$4-$5',
  );
}

/** The id that each item has if it stores none. Twins are told apart by how many such come before them. */
function derivedIds<T extends Identified>(owner: string, items: T[], content: Content<T>): string[] {
  const twins = new Map<string, number>();
  return items.map((item) => {
    const text = JSON.stringify(content(item));
    const earlier = twins.get(text) ?? 0;
    const derived = uuidOf(owner, text, earlier);
    if ((item.id ?? derived) === derived) twins.set(text, earlier + 1);
    return derived;
  });
}

function filled<T extends Identified>(
  owner: string,
  items: T[],
  content: Content<T>,
): (T & { id: string })[] {
  const derived = derivedIds(owner, items, content);
  return items.map((item, index) => ({ ...item, id: item.id ?? (derived[index] as string) }));
}

function thinned<T extends Identified>(owner: string, items: T[], content: Content<T>): T[] {
  const derived = derivedIds(owner, items, content);
  return items.map(({ id, ...rest }, index) => (id === derived[index] ? rest : { id, ...rest }) as T);
}

/** The rules of the item `key`, with an id on each rule and clause. */
export function withIds<T extends SegmentRule>(key: string, rules: T[] | null | undefined): T[] {
  return filled(key, rules ?? [], conditionOf).map((rule) => ({
    ...rule,
    clauses: filled(rule.id, rule.clauses ?? [], clauseContent),
  }));
}

/** The inverse of `withIds`. */
export function withoutDerivedIds<T extends SegmentRule>(key: string, rules: T[]): T[] {
  const thin = rules.map((rule) => ({
    ...rule,
    clauses: thinned(rule.id as string, rule.clauses ?? [], clauseContent),
  }));
  return thinned(key, thin, conditionOf);
}

export function variationIds({ key, variations, variationNames }: Flag): string[] {
  const named = (variations ?? []).map((value, index) => ({
    id: null,
    name: variationNames?.[index] ?? value,
  }));
  return derivedIds(key, named, ({ name }) => ['variation', name]);
}
