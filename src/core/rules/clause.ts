import { type EvaluationContext, kindsOf } from './context.js';
import { memoise } from './memoise.js';
import { type Clause, segmentsIn } from './model.js';
import { compileOperator, type ValueTest } from './operators.js';
import { compileReader, parseReference, type Reader } from './reference.js';
import { type Matcher, malformed, type Scope } from './scope.js';

export interface CompiledClause {
  readonly model: Clause;
  readonly matches: Matcher;
  /** Reads the value that the clause tests. Undefined for a segment clause and for an invalid reference. */
  readonly read: Reader | undefined;
}

/** Clauses share their readers, since thousands of them read the same few attributes. */
const readerOf = memoise(1000, (referenceJson) => {
  const [path, contextKind] = JSON.parse(referenceJson);
  return compileReader(path, contextKind);
});

export function compileClause(model: Clause): CompiledClause {
  if (model.op === 'segmentMatch') return { model, matches: segmentMatcher(model), read: undefined };
  const path = parseReference(model.attribute, model.contextKind);
  if (!path) return { model, matches: malformed, read: undefined };
  const read =
    path.length === 1 && path[0] === 'kind'
      ? kindsOf
      : (readerOf(JSON.stringify([path, model.contextKind])) as Reader);
  return { model, matches: attributeMatcher(model, read), read };
}

export function allMatch(
  clauses: readonly CompiledClause[],
  context: EvaluationContext,
  scope: Scope,
): boolean {
  for (const clause of clauses) if (!clause.matches(context, scope)) return false;
  return true;
}

function segmentMatcher(clause: Clause): Matcher {
  const segments = segmentsIn([clause]);
  const negate = Boolean(clause.negate);
  return (context, scope) => {
    for (const segment of segments) if (scope.inSegment(segment, context)) return !negate;
    return negate;
  };
}

function attributeMatcher(clause: Clause, read: Reader): Matcher {
  const test = compileOperator(clause.op, clause.values ?? []);
  const negate = Boolean(clause.negate);
  const whenUnreadable = negate && !clause.strict;
  return (context) => {
    const value = read(context);
    if (value === undefined || value === null) return false;
    const result = Array.isArray(value) ? anyPasses(value, test) : test(value);
    return result === undefined ? whenUnreadable : result !== negate;
  };
}

function anyPasses(values: readonly unknown[], test: ValueTest): boolean {
  for (const value of values) if (test(value)) return true;
  return false;
}
