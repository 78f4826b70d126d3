import { Place } from '../../../src/config/place.js';
import { flagSchema, segmentSchema } from '../../../src/config/schema/flags.js';
import type { AttributeType } from '../../../src/core/rules/attribute-types.js';
import { buildRuleData } from '../../../src/core/rules/config-rules.js';
import { contextOf } from '../../../src/core/rules/context.js';
import { RuleSet } from '../../../src/core/rules/rule-set.js';

const attributes = new Map<string, AttributeType>([
  ['key', 'string'],
  ['tier', 'string'],
  ['region', 'string'],
  ['constructor', 'string'],
  ['app', 'semver'],
  ['since', 'date'],
  ['seats', 'number'],
  ['beta', 'boolean'],
  ['roles', 'list'],
]);

const parseAll = (schema, items) =>
  Object.fromEntries(Object.entries(items).map(([key, item]) => [key, schema.parse(item)]));

/** Flags and segments as a config has them, through the schema and the lowering to a rule set. */
export function load(flags, segments = {}, { environment = 'production', contextKind = 'request' } = {}) {
  const root = new Place();
  const parsed = { flags: parseAll(flagSchema, flags), segments: parseAll(segmentSchema, segments) };
  const rules = new RuleSet(buildRuleData({ ...parsed, environment, contextKind, attributes }, root));
  return { rules, findings: root.findings };
}

export function valid(...config: Parameters<typeof load>) {
  const { rules, findings } = load(...config);
  if (findings.length > 0) throw new Error(JSON.stringify(findings));
  return rules;
}

export const caller = (more = {}) => contextOf({ kind: 'request', key: 'acme', ...more });

export const flagWhen = (when) => ({ rules: [{ when, serve: true }] });
