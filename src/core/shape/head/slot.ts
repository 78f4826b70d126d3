import type { SlotConfig } from '../../../config/schema/head-operations.js';
import { Key } from '../json/key.js';
import type { Fields, Plain } from './fields.js';

/** A query parameter or a header that a `rename` names. */
export interface Slot {
  readonly part: 'query' | 'header';
  readonly name: string;
}

/** The query and the headers of a message. A response has no query. */
export interface HeadParts {
  edit<T>(part: Slot['part'], use: (fields: Fields) => T): T;
}

export function slotOf({ query, header }: SlotConfig): Slot {
  return query === undefined ? { part: 'header', name: header as string } : { part: 'query', name: query };
}

export function describeSlot({ part, name }: Slot): string {
  return `the ${part === 'query' ? 'query parameter' : 'header'} ${name}`;
}

export function hasBrackets({ part, name }: Slot): boolean {
  return part === 'query' && name.endsWith('[]');
}

/** The way to a slot in a message. In a query, `ids[]` and `filter[status]` are parts of `ids` and `filter`. */
export function slotKeys({ part, name }: Slot): Key[] {
  const isBracketed = /^[^[\]]+(\[[^[\]]*\])+$/.test(name);
  const names =
    part === 'header' ? [name.toLowerCase()] : isBracketed ? name.split(/[[\]]/).filter(Boolean) : [name];
  return [part, ...names].map((each) => new Key(each));
}

export function readSlot(head: HeadParts, { part, name }: Slot): Plain | undefined {
  return head.edit(part, (fields) => fields.read(name));
}

/** Returns false, having changed nothing, if the value cannot be written there. */
export function writeSlot(head: HeadParts, { part, name }: Slot, value: Plain): boolean {
  return head.edit(part, (fields) => fields.write(name, value));
}

export function clearSlot(head: HeadParts, { part, name }: Slot): void {
  head.edit(part, (fields) => fields.remove(name.replace(/\[\]$/, '')));
}
