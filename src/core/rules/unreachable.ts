import type { Place } from '../../config/place.js';
import type { AttributeType } from './attribute-types.js';
import { boundaryValuesOf } from './boundary-values.js';
import type { Clause, Rule } from './model.js';
import { compileOperator } from './operators.js';

interface Condition {
  readonly clause: Clause;
  readonly operands: ReadonlySet<unknown>;
  readonly holds: (value: unknown) => boolean;
  readonly boundaryValues: unknown[] | undefined;
  /** Every value that satisfies the condition, if they can be listed. */
  readonly only: unknown[] | undefined;
}

/** Each rule is compared only with the first this many rules, so that load time stays linear. */
const MAX_COMPARED = 100;

/** Warns about the config's rules that no request can reach. It warns only where it can prove that. */
export function warnOfUnreachable(
  rules: readonly Rule[],
  types: ReadonlyMap<string, AttributeType>,
  place: Place,
): void {
  if (rules.length === 1 && (rules[0]?.clauses?.length ?? 0) < 2) return;
  const all = rules.map(({ clauses }) => (clauses ?? []).map((clause) => conditionOf(clause, types)));
  const catchAll = all.findIndex((conditions) => conditions.length === 0);
  for (const [index, conditions] of all.entries()) {
    const warn = (cause: string, fix: string): void =>
      place.at(index).warn('unreachable-rule', `this rule is never reached, because ${cause}`, fix);
    if (catchAll >= 0 && index > catchAll) {
      warn(`rule ${catchAll + 1} matches everybody`, 'Move it above that rule, or give that rule a `when`.');
      continue;
    }
    const impossible = conditions.find((each) => implies(conditions, opposite(each)));
    if (impossible) {
      const { op, attribute } = impossible.clause;
      warn(
        `its conditions on ${op === 'segmentMatch' ? 'segment' : attribute} cannot all hold`,
        'For "or", write two rules.',
      );
      continue;
    }
    const wider = all
      .slice(0, Math.min(index, MAX_COMPARED))
      .findIndex((earlier) => earlier.every((each) => implies(conditions, each)));
    if (wider >= 0)
      warn(`rule ${wider + 1} matches everybody that it does`, 'Move it above that rule, or remove it.');
  }
}

function conditionOf(clause: Clause, types: ReadonlyMap<string, AttributeType>): Condition {
  const values = clause.values ?? [];
  const type = types.get(clause.attribute ?? '');
  const test = compileOperator(clause.op, values);
  return {
    clause,
    operands: new Set(values),
    holds: (value) => test(value) === !clause.negate,
    boundaryValues: boundaryValuesOf(clause, type),
    only: clause.op === 'in' && !clause.negate && type !== 'list' ? values : undefined,
  };
}

function opposite(condition: Condition): Condition {
  const { clause, holds } = condition;
  return { ...condition, clause: { ...clause, negate: !clause.negate }, holds: (value) => !holds(value) };
}

/** Whether `wanted` holds for everybody who meets `given`. */
function implies(given: readonly Condition[], wanted: Condition): boolean {
  const related = given.filter(({ clause }) => clause.attribute === wanted.clause.attribute);
  // If `given` does not test the attribute, it may be missing, and a missing attribute fails every condition.
  if (related.length === 0) return false;
  if (related.some((each) => isNarrower(each, wanted))) return true;
  const only = related.find((each) => each.only)?.only;
  if (only) return only.every((value) => wanted.holds(value) || !related.every(({ holds }) => holds(value)));
  if (!wanted.boundaryValues) return false;
  // Ignore conditions without boundary values. That only widens `given`, so the proof still holds.
  const known = related.filter(({ boundaryValues }) => boundaryValues);
  return [wanted, ...known].every(({ boundaryValues = [] }) =>
    boundaryValues.every((value) => wanted.holds(value) || !known.every(({ holds }) => holds(value))),
  );
}

/**
 * Whether `a` is the same test as `b` with a subset of its operands (a superset, if negated). Then `a`
 * implies `b`, whatever the operator.
 */
function isNarrower(a: Condition, b: Condition): boolean {
  if (a.clause.op !== b.clause.op || Boolean(a.clause.negate) !== Boolean(b.clause.negate)) return false;
  const [fewer, more] = a.clause.negate ? [b, a] : [a, b];
  return (fewer.clause.values ?? []).every((value) => more.operands.has(value));
}
