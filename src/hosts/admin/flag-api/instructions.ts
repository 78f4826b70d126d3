/* Semantic patches, and the instructions that flags and segments share. */
import { z } from 'zod';
import { Refusal } from '../../../http/refusal.js';
import { validate } from '../requests.js';
import { type EditScope, quote, refuse, refuseUnknown } from './edit-scope.js';
import { clauseSignature, ruleSignature } from './ids.js';
import { type ApiClause, type ApiKeyList, type ApiRule, clause, id, operands } from './targeting.js';
import { clauseToApi } from './to-api.js';

/** The flag or segment being edited. Instructions change its `targeting` in place. */
export interface Draft<Targeting> {
  readonly key: string;
  readonly targeting: Targeting;
  readonly scope: EditScope;
}

export type Instruction<Targeting> = (draft: Draft<Targeting>, parameters: unknown) => void;
export type Instructions<Targeting> = Record<string, Instruction<Targeting>>;

type HasRules = { rules: ApiRule[] };

/**
 * Returns a helper that defines an instruction for one type of targeting, from a schema of its parameters and
 * its effect.
 */
export function instructionOn<Targeting>(): <Shape extends z.ZodRawShape>(
  shape: Shape,
  apply: (draft: Draft<Targeting>, parameters: z.infer<z.ZodObject<Shape>>) => void,
) => Instruction<Targeting> {
  return (shape, apply) => {
    const schema = z.strictObject(shape);
    return (draft, parameters) => apply(draft, validate(schema, parameters));
  };
}

export function applyInstructions<Targeting>(
  draft: Draft<Targeting>,
  known: Instructions<Targeting>,
  instructions: { kind: string }[],
): void {
  for (const [index, { kind, ...parameters }] of instructions.entries()) {
    if (!Object.hasOwn(known, kind)) refuseUnknown('instruction', kind, Object.keys(known));
    try {
      known[kind]?.(draft, parameters);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      refuse(`instructions[${index}] (${kind}): ${error.message}`);
    }
  }
}

function byId<T extends { _id?: string | undefined }>(what: string, items: T[], wanted: string): T {
  return (
    items.find(({ _id }) => _id === wanted) ?? refuse(`There is no ${what} with the _id ${quote(wanted)}.`)
  );
}

export function ruleOf({ targeting }: Draft<HasRules>, ruleId: string): ApiRule {
  return byId('rule', targeting.rules, ruleId);
}

function clauseOf(
  draft: Draft<HasRules>,
  { ruleId, clauseId }: { ruleId: string; clauseId: string },
): ApiClause {
  return byId('clause', ruleOf(draft, ruleId).clauses, clauseId);
}

/** Normalises a clause as it would be stored, so that `2.1` matches a stored `2.1.0`. */
export function normaliseClause({ scope }: Draft<unknown>, written: ApiClause): ApiClause {
  return clauseToApi(scope.clause(written));
}

/** Inserts a rule, unless an equal one already stands at or before that position. */
export function insertRule(draft: Draft<HasRules>, rule: ApiRule, beforeRuleId: string | undefined): void {
  const { rules } = draft.targeting;
  const index = beforeRuleId === undefined ? rules.length : rules.indexOf(ruleOf(draft, beforeRuleId));
  const contentOf = (each: ApiRule): string => quote([ruleSignature(each), each.variation, each.rollout]);
  if (
    !rules
      .slice(0, index + 1)
      .map(contentOf)
      .includes(contentOf(rule))
  )
    rules.splice(index, 0, rule);
}

export function without<T>(values: T[], removed: T[]): T[] {
  const gone = new Set(removed);
  return values.filter((value) => !gone.has(value));
}

/** The lists whose context kind is the one that `written` resolves to. */
export function ofKind<T extends ApiKeyList>(
  { scope }: Draft<unknown>,
  lists: T[],
  written: string | undefined,
): T[] {
  const kind = scope.kind(written);
  return lists.filter(({ contextKind }) => (contextKind ?? scope.ownKind) === kind);
}

const instruction = instructionOn<HasRules>();
const inClause = { ruleId: id, clauseId: id };

export const RULE_INSTRUCTIONS: Instructions<HasRules> = {
  removeRule: instruction({ ruleId: id }, ({ targeting }, { ruleId }) => {
    targeting.rules = targeting.rules.filter(({ _id }) => _id !== ruleId);
  }),
  reorderRules: instruction({ ruleIds: z.array(id) }, (draft, { ruleIds }) => {
    const rules = ruleIds.map((ruleId) => ruleOf(draft, ruleId));
    const { length } = draft.targeting.rules;
    if (rules.length !== length || new Set(rules).size !== length)
      refuse('ruleIds must name every rule once.');
    draft.targeting.rules = rules;
  }),
  addClauses: instruction({ ruleId: id, clauses: z.array(clause) }, (draft, { ruleId, clauses }) => {
    const rule = ruleOf(draft, ruleId);
    const tests = new Set(rule.clauses.map(clauseSignature));
    for (const added of clauses.map((each) => normaliseClause(draft, each))) {
      if (!tests.has(clauseSignature(added))) rule.clauses.push(added);
      tests.add(clauseSignature(added));
    }
  }),
  removeClauses: instruction({ ruleId: id, clauseIds: z.array(id) }, (draft, { ruleId, clauseIds }) => {
    const rule = ruleOf(draft, ruleId);
    rule.clauses = without(
      rule.clauses,
      clauseIds.map((clauseId) => clauseOf(draft, { ruleId, clauseId })),
    );
  }),
  updateClause: instruction({ ...inClause, clause }, (draft, parameters) => {
    const { clauses } = ruleOf(draft, parameters.ruleId);
    const index = clauses.indexOf(clauseOf(draft, parameters));
    clauses[index] = { _id: parameters.clauseId, ...normaliseClause(draft, parameters.clause) };
  }),
  addValuesToClause: instruction({ ...inClause, values: operands }, (draft, { values, ...where }) => {
    const found = clauseOf(draft, where);
    found.values = [
      ...found.values,
      ...without(normaliseClause(draft, { ...found, values }).values, found.values),
    ];
  }),
  removeValuesFromClause: instruction({ ...inClause, values: operands }, (draft, { values, ...where }) => {
    const found = clauseOf(draft, where);
    // Segment names are not validated here, so that one that no longer exists can still be removed.
    const removed =
      found.op === 'segmentMatch' ? values : normaliseClause(draft, { ...found, values }).values;
    found.values = without(found.values, removed);
  }),
};
