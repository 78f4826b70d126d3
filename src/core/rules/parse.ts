import type { z } from 'zod';
import { isObject } from './context.js';
import { describeValue } from './describe.js';
import { flagItemSchema, segmentItemSchema } from './item-schemas.js';
import type { Flag, Item, RuleData, Segment } from './model.js';

/**
 * Thrown for data that is not a rule set at all. One bad flag does not throw: it evaluates to MALFORMED_FLAG.
 *
 * @example
 * try {
 *   createEvaluator({});
 * } catch (error) {
 *   if (error instanceof RuleDataError) console.error(error.message);
 *   // the rule set has none of flags, segments and flagValues
 * }
 */
export class RuleDataError extends Error {
  override readonly name = 'RuleDataError';
}

const SECTIONS = ['flags', 'segments', 'flagValues'] as const;

/** The deepest nesting of an item. Copying and saving it are recursive, and must not overflow the stack. */
const MAX_DEPTH = 200;

/**
 * Parses LaunchDarkly's poll body, `put` data or flag file. The result can be saved as JSON and parsed again.
 */
export function parseRuleData(raw: unknown): RuleData {
  if (!isObject(raw)) throw new RuleDataError(`the rule set is ${typeName(raw)}, not an object`);
  if (SECTIONS.every((name) => raw[name] === undefined || raw[name] === null)) {
    throw new RuleDataError('the rule set has none of flags, segments and flagValues');
  }
  const flags = new Map(
    entriesOf(raw, 'flags').map(([key, flag]) => [key, parseItem(key, flag, flagItemSchema)]),
  );
  for (const [key, value] of entriesOf(raw, 'flagValues')) {
    if (flags.has(key)) throw new RuleDataError(`${describeValue(key)} is in both flags and flagValues`);
    flags.set(
      key,
      parseFlag(key, { version: 1, on: true, variations: [value], fallthrough: { variation: 0 } }),
    );
  }
  const segments = entriesOf(raw, 'segments').map(([key, segment]) => [
    key,
    parseItem(key, segment, segmentItemSchema),
  ]);
  return { flags: Object.fromEntries(flags), segments: Object.fromEntries(segments) };
}

export function parseFlag(key: string, raw: unknown): Flag {
  return parseItem(key, objectOf(`the flag ${describeValue(key)}`, raw), flagItemSchema);
}

export function parseSegment(key: string, raw: unknown): Segment {
  return parseItem(key, objectOf(`the segment ${describeValue(key)}`, raw), segmentItemSchema);
}

function entriesOf(raw: Record<string, unknown>, section: (typeof SECTIONS)[number]): [string, unknown][] {
  return Object.entries(objectOf(section, raw[section] ?? {}));
}

function objectOf(name: string, raw: unknown): Record<string, unknown> {
  if (!isObject(raw)) throw new RuleDataError(`${name} is ${typeName(raw)}, not an object`);
  return raw;
}

function parseItem(key: string, raw: unknown, shape: z.ZodType<object>): Item {
  if (!isObject(raw)) return { key, malformed: `it is ${typeName(raw)}, not an object` };
  const malformed = (cause: string): Item => ({
    key,
    ...(typeof raw.version === 'number' && { version: raw.version }),
    ...(raw.deleted === true && { deleted: true }),
    malformed: cause,
  });
  if (typeof raw.malformed === 'string') return malformed(raw.malformed);
  if (isDeeper(raw, MAX_DEPTH)) return malformed(`it is nested more than ${MAX_DEPTH} deep`);
  const { data, error } = shape.safeParse(raw);
  const [issue] = error?.issues ?? [];
  if (issue) return malformed(`${issue.path.join('.')}: ${issue.message.replace('Invalid input: ', '')}`);
  // Prefer the item's own `key` field to its name in the map: LaunchDarkly hashes that one for splits.
  return { ...data, key: typeof raw.key === 'string' ? raw.key : key };
}

function isDeeper(value: unknown, limit: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return (
    limit === 0 ||
    (Array.isArray(value) ? value : Object.values(value)).some((each) => isDeeper(each, limit - 1))
  );
}

function typeName(value: unknown): string {
  if (value === null || value === undefined) return 'empty';
  return Array.isArray(value) ? 'a list' : `a ${typeof value}`;
}
