/*
 * The API needs an id on every rule, clause and variation. Where the config has none, it is derived from the
 * content, so all replicas agree on it. An id is stored only if it differs from the derived one, so undoing
 * an edit leaves the item equal to the config's again.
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

/** A text that is equal for clauses that make the same test. */
export function clauseSignature(clause: Clause): string {
  const values = new Set(clause.values?.map((value) => JSON.stringify(value)));
  return JSON.stringify([clauseContent(clause), [...values].sort()]);
}

/** A text that is equal for rules that have the same clauses, in any order. */
export function ruleSignature({ clauses }: SegmentRule): string {
  return JSON.stringify((clauses ?? []).map(clauseSignature).sort());
}

function uuidOf(...content: unknown[]): string {
  return hash('sha256', JSON.stringify(content)).replace(
    /^(.{8})(.{4})(.{4})(.{4})(.{12}).*/,
    '$1-$2-$3-$4-$5',
  );
}

/** The derived id of each item. Items with equal content are told apart by their order. */
function derivedIds<T extends Identified>(owner: string, items: T[], content: Content<T>): string[] {
  const duplicates = new Map<string, number>();
  return items.map((item) => {
    const text = JSON.stringify(content(item));
    const earlier = duplicates.get(text) ?? 0;
    const derived = uuidOf(owner, text, earlier);
    if ((item.id ?? derived) === derived) duplicates.set(text, earlier + 1);
    return derived;
  });
}

function fillIds<T extends Identified>(
  owner: string,
  items: T[],
  content: Content<T>,
): (T & { id: string })[] {
  const derived = derivedIds(owner, items, content);
  return items.map((item, index) => ({ ...item, id: item.id ?? (derived[index] as string) }));
}

function dropDerivedIds<T extends Identified>(owner: string, items: T[], content: Content<T>): T[] {
  const derived = derivedIds(owner, items, content);
  return items.map(({ id, ...rest }, index) => (id === derived[index] ? rest : { id, ...rest }) as T);
}

/** The rules of the item `key`, with an id on each rule and clause. */
export function withIds<T extends SegmentRule>(key: string, rules: T[] | null | undefined): T[] {
  return fillIds(key, rules ?? [], ruleSignature).map((rule) => ({
    ...rule,
    clauses: fillIds(rule.id, rule.clauses ?? [], clauseContent),
  }));
}

/** The inverse of `withIds`. */
export function withoutDerivedIds<T extends SegmentRule>(key: string, rules: T[]): T[] {
  const stripped = rules.map((rule) => ({
    ...rule,
    clauses: dropDerivedIds(rule.id as string, rule.clauses ?? [], clauseContent),
  }));
  return dropDerivedIds(key, stripped, ruleSignature);
}

export function variationIds({ key, variations, variationNames }: Flag): string[] {
  const named = (variations ?? []).map((value, index) => ({
    id: null,
    name: variationNames?.[index] ?? value,
  }));
  return derivedIds(key, named, ({ name }) => ['variation', name]);
}
