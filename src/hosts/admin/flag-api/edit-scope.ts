import { Place, suggest } from '../../../config/place.js';
import type { Comparison, WhenConfig } from '../../../config/schema/flags.js';
import { attributeTypes } from '../../../core/decision/compile-rules.js';
import type { Snapshot } from '../../../core/decision/snapshot.js';
import type { AttributeType } from '../../../core/rules/attribute-types.js';
import { buildClauses } from '../../../core/rules/config-conditions.js';
import { type Clause, type Flag, liveItem, type RuleData, USER_KIND } from '../../../core/rules/model.js';
import type { OperatorName } from '../../../core/rules/operators.js';
import { Refusal } from '../../../http/refusal.js';
import type { ApiClause } from './targeting.js';

/** For each operator: its name in the config, and the attribute type that it requires, if any. */
const COMPARISONS: Record<OperatorName | 'segmentMatch', [Comparison, AttributeType?]> = {
  in: ['in'],
  segmentMatch: ['in'],
  startsWith: ['startsWith'],
  endsWith: ['endsWith'],
  contains: ['contains'],
  matches: ['matches'],
  lessThan: ['lt', 'number'],
  lessThanOrEqual: ['lte', 'number'],
  greaterThan: ['gt', 'number'],
  greaterThanOrEqual: ['gte', 'number'],
  before: ['before', 'date'],
  after: ['after', 'date'],
  dateEqual: ['eq', 'date'],
  dateBefore: ['before', 'date'],
  dateAfter: ['after', 'date'],
  semVerEqual: ['eq', 'semver'],
  semVerLessThan: ['lt', 'semver'],
  semVerGreaterThan: ['gt', 'semver'],
  semVerRange: ['range', 'semver'],
};

export const quote = (text: unknown): string => JSON.stringify(text);

export function refuse(message: string): never {
  throw new Refusal('invalid-request', message);
}

export function refuseUnknown(what: string, name: string, known: Iterable<string>): never {
  return refuse(`There is no ${what} ${quote(name)}. ${suggest(name, [...known])}`);
}

/**
 * The context kinds, attributes, flags and segments that an edit may refer to. Each method refuses what would
 * be an error in the config.
 */
export class EditScope {
  readonly ownKind: string;
  readonly fileRules: RuleData;
  readonly #kinds: string[];
  readonly #also: Snapshot['config']['context']['also'];
  readonly #attributes: ReadonlyMap<string, AttributeType>;

  constructor(
    { config, fileRules }: Snapshot,
    readonly rules: RuleData,
  ) {
    this.fileRules = fileRules;
    this.ownKind = config.context.kind;
    this.#kinds = [this.ownKind, ...Object.keys(config.context.also)];
    this.#also = config.context.also;
    this.#attributes = attributeTypes(config);
  }

  /**
   * Resolves a context kind. Scripts written for LaunchDarkly send `user` or nothing, which means the
   * caller's own kind.
   */
  kind(written: string | undefined): string {
    if (written && this.#kinds.includes(written)) return written;
    return !written || written === USER_KIND
      ? this.ownKind
      : refuseUnknown('context kind', written, this.#kinds);
  }

  /**
   * An attribute's type. An additional context kind has only the attributes that `context.also` lists for it.
   */
  typeOf(attribute: string, writtenKind: string | undefined): AttributeType {
    const kind = this.kind(writtenKind);
    const available = ['key', ...(this.#also[kind]?.attributes ?? [])];
    if (kind !== this.ownKind && !available.includes(attribute))
      refuseUnknown(`${kind} attribute`, attribute, available);
    return this.#attributes.get(attribute) ?? refuseUnknown('attribute', attribute, this.#attributes.keys());
  }

  flag(key: string): Flag {
    return liveItem(this.rules.flags, key) ?? refuseUnknown('flag', key, Object.keys(this.rules.flags));
  }

  /**
   * Converts a clause through the config's `when`, so that it is validated and normalised like one in the
   * file.
   */
  clause({ contextKind, attribute, op, values, negate }: ApiClause): Clause {
    if (!Object.hasOwn(COMPARISONS, op)) refuseUnknown('operator', op, Object.keys(COMPARISONS));
    const [comparison, needed] = COMPARISONS[op as OperatorName];
    const type = op === 'segmentMatch' ? undefined : this.typeOf(attribute, contextKind);
    if (needed && needed !== type) refuse(`${op} needs a ${needed}, and ${attribute} is a ${type}.`);
    const test = { [comparison]: type === 'date' ? values.map(asDate) : values };
    const when = { [type ? attribute : 'segment']: negate ? { not: test } : test } as WhenConfig;
    const place = new Place();
    const known = {
      contextKind: this.kind(contextKind),
      attributes: this.#attributes,
      segments: this.rules.segments,
    };
    const [clause] = buildClauses(when, known, place) as [Clause];
    for (const { message, fix } of place.findings) refuse(`In a clause: ${message}. ${fix}`);
    return { ...clause, values: [...new Set(clause.values)] };
  }
}

/** LaunchDarkly writes a date as epoch milliseconds. */
function asDate(value: string | number | boolean): string | number | boolean {
  return (typeof value === 'number' && new Date(value).toJSON()) || value;
}
