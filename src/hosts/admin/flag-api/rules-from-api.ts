import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Clause, Flag, Rule, Segment, VariationOrRollout } from '../../../core/rules/model.js';
import { type EditScope, quote, refuse } from './edit-scope.js';
import { clauseSignature, ruleSignature, withIds, withoutDerivedIds } from './ids.js';
import type { ApiClause, ApiRule } from './targeting.js';
import { clauseToApi } from './to-api.js';

type Serve = (rule: ApiRule, before: Rule | undefined) => VariationOrRollout;

/**
 * Converts the API's rules to the evaluator's. Clauses that the edit did not touch are kept, and not
 * validated again.
 */
export function rulesFromApi(
  edited: ApiRule[],
  [current, inFile]: [Flag, Flag] | [Segment, Segment],
  scope: EditScope,
  serve: Serve = () => ({}),
): Rule[] {
  const known: Rule[] = [current, inFile].flatMap(({ key, rules }) => withIds<Rule>(key, rules));
  const rules = edited.map((rule): Rule => {
    const before = known.find(({ id }) => id === rule._id);
    const clauses = rule.clauses.map((clause) => clauseFromApi(clause, before, scope));
    return { id: rule._id ?? null, clauses, ...serve(rule, before) };
  });
  const named = assignIds('rule', rules, known, ruleSignature).map((rule) => {
    const clauses = known.flatMap((each) => (each.id === rule.id && each.clauses) || []);
    return { ...rule, clauses: assignIds('clause', rule.clauses ?? [], clauses, clauseSignature) };
  });
  return withoutDerivedIds(current.key, named);
}

function clauseFromApi(clause: ApiClause, rule: Rule | undefined, scope: EditScope): Clause {
  const same = rule?.clauses?.find((each) => isDeepStrictEqual(clauseToApi(each), clause));
  return same ?? { id: clause._id ?? null, ...scope.clause(clause) };
}

/** Gives each item without an id that of an equal item in `known`, if it is unused, or else a random one. */
function assignIds<T extends { id?: string | null }>(
  what: string,
  items: T[],
  known: T[],
  contentOf: (item: T) => string,
): T[] {
  const taken = new Set<unknown>();
  for (const { id } of items) {
    if (id && taken.has(id)) refuse(`Two ${what}s have the _id ${quote(id)}. Leave it out of a new one.`);
    taken.add(id);
  }
  const contents = known.map(contentOf);
  return items.map((item) => {
    if (item.id) return item;
    const content = contentOf(item);
    const id =
      known.find((each, index) => contents[index] === content && !taken.has(each.id))?.id ?? randomUUID();
    taken.add(id);
    return { ...item, id };
  });
}
