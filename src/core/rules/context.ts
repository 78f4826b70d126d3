import { USER_KIND } from './model.js';

/** The attributes of one context kind. */
export interface Attributes {
  readonly key: string;
  readonly [name: string]: unknown;
}

/** Whom a flag is evaluated for: one kind of context, and any further kinds. */
export interface EvaluationContext {
  readonly kind: string;
  readonly attributes: Attributes;
  readonly also: Readonly<Record<string, Attributes>> | undefined;
}

const KIND = /^(?!kind$|multi$)[\w.-]+$/;

const LEGACY_FIELDS = ['name', 'ip', 'firstName', 'lastName', 'email', 'avatar', 'country', 'anonymous'];

/** Wraps attributes that the gateway built itself. Nothing is checked or copied. */
export function contextOf(
  attributes: { kind: string; key: string; [name: string]: unknown },
  also?: Record<string, { key: string; [name: string]: unknown }>,
): EvaluationContext {
  return { kind: attributes.kind, attributes, also };
}

export function attributesOf(context: EvaluationContext, kind: string): Attributes | undefined {
  if (kind === context.kind) return context.attributes;
  return context.also && Object.hasOwn(context.also, kind) ? context.also[kind] : undefined;
}

export function kindsOf(context: EvaluationContext): string[] {
  return [context.kind, ...Object.keys(context.also ?? {})];
}

/** Reads a LaunchDarkly context: single, multi-kind or a legacy user. Undefined if it is invalid. */
export function parseContext(raw: unknown): EvaluationContext | undefined {
  if (!isObject(raw)) return undefined;
  if (raw.kind === undefined || raw.kind === null) return parseLegacyUser(raw);
  if (raw.kind === 'multi') return parseMulti(raw);
  return isKind(raw.kind) && hasKey(raw) ? { kind: raw.kind, attributes: raw, also: undefined } : undefined;
}

function parseMulti(raw: Record<string, unknown>): EvaluationContext | undefined {
  const members: [string, Attributes][] = [];
  for (const [kind, member] of Object.entries(raw)) {
    if (kind === 'kind') continue;
    if (!isKind(kind) || !hasKey(member)) return undefined;
    members.push([kind, member]);
  }
  const [first, ...rest] = members;
  return first && { kind: first[0], attributes: first[1], also: Object.fromEntries(rest) };
}

function parseLegacyUser(raw: Record<string, unknown>): EvaluationContext | undefined {
  if (raw.key === undefined || raw.key === null) return undefined;
  const attributes: Record<string, unknown> = isObject(raw.custom) ? { ...raw.custom } : {};
  for (const field of LEGACY_FIELDS) attributes[field] = raw[field] ?? attributes[field];
  return contextOf({ ...attributes, kind: USER_KIND, key: String(raw.key) });
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function isKind(value: unknown): value is string {
  return typeof value === 'string' && KIND.test(value);
}

function hasKey(value: unknown): value is Attributes {
  return isObject(value) && typeof value.key === 'string' && value.key !== '';
}
