import type { CompiledClause } from './clause.js';
import { attributesOf, type EvaluationContext } from './context.js';
import {
  describeChoices,
  describeClause,
  describeServe,
  describeTest,
  describeValue,
  type Share,
  sharesOf,
  splitAttribute,
} from './describe.js';
import type { CompiledFlag, CompiledRule, CompiledTarget, Serving } from './flag.js';
import { FULL_WEIGHT, type Prerequisite, USER_KIND } from './model.js';
import { type Reason, variationName } from './outcome.js';
import type { RuleSet } from './rule-set.js';
import type { Scope } from './scope.js';

export interface FlagTrace {
  flag: string;
  /** Absent where the caller's fallback applies. */
  value?: unknown;
  variation: string;
  variationIndex: number | null;
  reason: Reason;
  /** The steps taken, in order. The last one decided. */
  steps: TraceStep[];
}

export interface TraceStep {
  kind: 'off' | 'prerequisite' | 'target' | 'rule' | 'fallthrough';
  /** Such as `rule 2 (beta)`. Rules count from 1. */
  label: string;
  /** Whether the conditions hold. Evaluation goes on past a prerequisite that matched, and stops at any other. */
  matched: boolean;
  conditions: string[];
  /** Why the step did not match. */
  why?: string;
  /** What the step serves if it decides. */
  serves: string;
  /** For a split that decided. `bucket` runs from 0 up to 100, and the shares cover that range in order. */
  split?: { by: string; bucket: number; shares: Share[] };
}

/** Shows how a flag reaches its outcome, by running the evaluator's own compiled steps one at a time. */
export function traceFlag(rules: RuleSet, key: string, context: EvaluationContext): FlagTrace {
  const { value, variation, variationIndex, reason } = rules.evaluate(key, context);
  const trace: FlagTrace = { flag: key, value, variation, variationIndex, reason, steps: [] };
  const compiled = rules.inspect(key);
  if (!compiled) return trace;
  try {
    for (const step of new Tracer(rules, compiled.flag, compiled.scope, context).steps()) {
      trace.steps.push(step);
      if (step.kind === 'prerequisite' ? !step.matched : step.matched) break;
    }
  } catch (error) {
    // A malformed flag throws here, as it did inside `evaluate`. The trace then ends at the last valid step.
    if (reason.kind !== 'ERROR') throw error;
  }
  return trace;
}

class Tracer {
  constructor(
    private readonly rules: RuleSet,
    private readonly flag: CompiledFlag,
    private readonly scope: Scope,
    private readonly context: EvaluationContext,
  ) {}

  *steps(): Generator<TraceStep> {
    const { flag } = this;
    if (typeof flag.model.malformed === 'string') return;
    if (!flag.on) {
      yield {
        kind: 'off',
        label: 'off',
        matched: true,
        conditions: ['the flag is off'],
        serves: this.#off(),
      };
    }
    for (const prerequisite of flag.prerequisites) yield this.#prerequisite(prerequisite);
    for (const target of flag.targets) yield this.#target(target);
    for (const [index, rule] of flag.rules.entries()) yield this.#rule(rule, index);
    yield { kind: 'fallthrough', label: 'default', conditions: [], ...this.#result(flag.fallthrough) };
  }

  #off(): string {
    return describeServe(this.flag.model, { variation: this.flag.model.offVariation });
  }

  #prerequisite(prerequisite: Prerequisite): TraceStep {
    const { key, variation, value } = prerequisite;
    const required = this.rules.inspect(key)?.flag;
    const wanted = value ?? (required ? variationName(required.model, variation) : `variation ${variation}`);
    const step: TraceStep = {
      kind: 'prerequisite',
      label: `requires ${key}`,
      matched: this.scope.serves(prerequisite, this.context),
      conditions: [`${key} serves ${wanted}`],
      serves: this.#off(),
    };
    if (step.matched) return step;
    if (!required?.on) return { ...step, why: `${key} ${required ? 'is off' : 'does not exist'}` };
    return {
      ...step,
      why: `${key} serves ${this.rules.evaluate(key, this.context).variation}, not ${wanted}`,
    };
  }

  #target({ model, matches }: CompiledTarget): TraceStep {
    const kind = model.contextKind || USER_KIND;
    const subject = kind === this.context.kind ? 'key' : `${kind} key`;
    const step: TraceStep = {
      kind: 'target',
      label: 'target',
      matched: matches(this.context),
      conditions: [`${subject} is ${describeChoices(model.values ?? [])}`],
      serves: describeServe(this.flag.model, model),
    };
    if (step.matched) return step;
    const key = attributesOf(this.context, kind)?.key;
    return {
      ...step,
      why: `${subject} ${key === undefined ? 'is missing' : `${describeValue(key)} is not listed`}`,
    };
  }

  #rule({ model, clauses, serving }: CompiledRule, index: number): TraceStep {
    const failed = clauses?.find((clause) => !clause.matches(this.context, this.scope));
    const why = clauses ? failed && this.#whyNot(failed) : 'the rule has no clauses';
    return {
      kind: 'rule',
      label: `rule ${index + 1}${model.id ? ` (${model.id})` : ''}`,
      conditions: (model.clauses ?? []).map(describeClause),
      ...this.#result(serving, why),
    };
  }

  #result({ model, bucket }: Serving, why?: string): Pick<TraceStep, 'matched' | 'why' | 'serves' | 'split'> {
    const serves = describeServe(this.flag.model, model);
    if (why !== undefined) return { matched: false, why, serves };
    if (!bucket || !model.rollout) return { matched: true, serves };
    const split = {
      by: splitAttribute(model.rollout),
      // Rounded down to the step of a weight, so that the figure shown lies in the share that was served.
      bucket: (Math.floor(bucket(this.context) * FULL_WEIGHT) * 100) / FULL_WEIGHT,
      shares: sharesOf(this.flag.model, model.rollout),
    };
    return { matched: true, serves, split };
  }

  #whyNot({ model, read }: CompiledClause): string {
    const opposite = { ...model, negate: !model.negate };
    if (!read) return describeClause(opposite);
    const value = read(this.context);
    if (value === undefined || value === null) return `${model.attribute} is missing`;
    const found = `${model.attribute} is ${describeValue(value)}`;
    const wanted = describeTest(model);
    if (wanted.startsWith('is not ')) return `${found}, which the rule excludes`;
    return wanted.startsWith('is ')
      ? `${found}, not ${wanted.slice(3)}`
      : `${found}, which ${describeTest(opposite)}`;
  }
}
