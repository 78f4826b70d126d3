import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { Clause, Flag, Rule, Segment, VariationOrRollout } from '../../../core/rules/model.js';
import { conditionOf, testOf, withIds, withoutDerivedIds } from './ids.js';
import { presentClause } from './present.js';
import type { ApiClause, ApiRule } from './targeting.js';
import { quote, refuse, type Vocabulary } from './vocabulary.js';

type Serve = (rule: ApiRule, before: Rule | undefined) => VariationOrRollout;

/** From the API's rules to the model's. What the edit did not touch is kept as it is, unchecked. */
export function lowerRules(
  edited: ApiRule[],
  [current, inFile]: [Flag, Flag] | [Segment, Segment],
  vocabulary: Vocabulary,
  serve: Serve = () => ({}),
): Rule[] {
  const known: Rule[] = [current, inFile].flatMap(({ key, rules }) => withIds<Rule>(key, rules));
  const rules = edited.map((rule): Rule => {
    const before = known.find(({ id }) => id === rule._id);
    const clauses = rule.clauses.map((clause) => lowerClause(clause, before, vocabulary));
    return { id: rule._id ?? null, clauses, ...serve(rule, before) };
  });
  const named = identified('rule', rules, known, conditionOf).map((rule) => {
    const clauses = known.flatMap((each) => (each.id === rule.id && each.clauses) || []);
    return { ...rule, clauses: identified('clause', rule.clauses ?? [], clauses, testOf) };
  });
  return withoutDerivedIds(current.key, named);
}

function lowerClause(clause: ApiClause, rule: Rule | undefined, vocabulary: Vocabulary): Clause {
  const same = rule?.clauses?.find((each) => isDeepStrictEqual(presentClause(each), clause));
  return same ?? { id: clause._id ?? null, ...vocabulary.clause(clause) };
}

/** An item without an id takes that of its equal among `known` if that is free, and else a new one. */
function identified<T extends { id?: string | null }>(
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
