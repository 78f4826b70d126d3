import { serializeDictionary } from 'structured-headers';
import type { Outcome } from '../rules/rule-set.js';

const members = new WeakMap<Outcome, string>();

/** Whether a flag's key, in lower case, is a valid key of a structured-field dictionary (RFC 8941 §3.2). */
export function canForward(flag: string): boolean {
  return /^[a-z][\w.-]*$/i.test(flag);
}

/** An outcome as a member of the `Versiongate-Flags` dictionary. Empty for a flag without a value. */
export function forwardedMember(outcome: Outcome): string {
  let member = members.get(outcome);
  if (member === undefined) {
    const { flag, value } = outcome;
    const hasValue = flag !== undefined && value !== undefined;
    member = hasValue ? serializeDictionary({ [flag.toLowerCase()]: asItem(value) }) : '';
    members.set(outcome, member);
  }
  return member;
}

/** A value that a structured field cannot hold exactly is sent as a string of ASCII-only JSON. */
function asItem(value: unknown): string | number | boolean {
  if (typeof value === 'boolean') return value;
  if (typeof value === 'string' && /^[ -~]*$/.test(value)) return value;
  if (typeof value === 'number' && /^-?(\d{1,15}|\d{1,12}\.\d{1,3})$/.test(String(value))) return value;
  return JSON.stringify(value).replace(
    /[^ -~]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
