import type { Decision } from '../../core/decision/decision.js';
import type { RequestContext } from '../../core/metadata/reading.js';
import type { Reason } from '../../core/rules/rule-set.js';

/** `false` as a fallback makes the result a boolean, not the literal type `false`. */
type Widened<T> = T extends boolean ? boolean : T extends string ? string : T extends number ? number : T;

export interface EvaluationDetail<T> {
  value: T;
  /** Null when the value is the fallback. */
  variationIndex: number | null;
  reason: Reason;
}

/** What the gate knows about a request: `req.gate`. */
export interface RequestGate {
  /** The version that the caller is served: the newest on an unversioned path, and empty without `versions`. */
  readonly version: string;
  /** The request's attributes, as rules see them. */
  readonly context: Readonly<RequestContext>;
  /** The flag's value for this request, or `fallback` if there is no such flag. */
  variation<T>(key: string, fallback: T): Widened<T>;
  /** The value, with the reason for it. */
  variationDetail<T>(key: string, fallback: T): EvaluationDetail<Widened<T>>;
}

declare global {
  namespace Express {
    interface Request {
      gate: RequestGate;
    }
  }
}

export class DecisionGate implements RequestGate {
  readonly #decision: Decision;

  constructor(decision: Decision) {
    this.#decision = decision;
  }

  get version(): string {
    const { version, snapshot } = this.#decision;
    return (version ?? snapshot.versions?.catalogue.newest)?.label ?? '';
  }

  get context(): Readonly<RequestContext> {
    this.#decision.dependOnContext();
    return this.#decision.reading.context;
  }

  variation<T>(key: string, fallback: T): Widened<T> {
    return this.variationDetail(key, fallback).value;
  }

  variationDetail<T>(key: string, fallback: T): EvaluationDetail<Widened<T>> {
    const { value, variationIndex, reason } = this.#decision.evaluate(key);
    return { value: (value === undefined ? fallback : value) as Widened<T>, variationIndex, reason };
  }
}
