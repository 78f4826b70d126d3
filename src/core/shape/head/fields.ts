import type { ConditionsConfig } from '../../../config/schema/conditions.js';
import type { FieldEditsConfig } from '../../../config/schema/head-operations.js';
import { compileTextTest } from '../condition.js';
import { ValueMap } from './value-map.js';

/** A value outside the body. It is text, or in a query also the lists and objects that brackets make. */
export type Plain = string | Plain[] | { [key: string]: Plain };

/** The most that a value moved into a query or a header may take there. Servers refuse longer heads. */
export const MAX_SLOT_LENGTH = 8192;

/** Named values: a query, or the headers of a request or a response. */
export interface Fields {
  has(name: string): boolean;
  /** The decoded value of each pair or header with this name. */
  texts(name: string): string[];
  /** The whole value, for a `rename` that takes it elsewhere. Undefined if it is absent. */
  read(name: string): Plain | undefined;
  /** Replaces the whole value. Returns false, having changed nothing, if it cannot be written here. */
  write(name: string, value: Plain): boolean;
  add(name: string, value: string): void;
  /** Adds a member to a list, unless it is there. */
  append(name: string, member: string): void;
  rename(from: string, to: string): void;
  /** Returns whether a value changed. */
  translate(name: string, map: ValueMap): boolean;
  remove(name: string): void;
}

/** A compiled `query` or `header` operation. */
export interface FieldEdits {
  forward(fields: Fields): void;
  /** Undoes `rename` and `values`, and returns whether it found something to undo. Undefined without those. */
  readonly back: ((fields: Fields) => boolean) | undefined;
}

export function compileFieldEdits(
  part: 'query' | 'header',
  config: FieldEditsConfig,
  when: ConditionsConfig = {},
): FieldEdits {
  const { rename, values } = config;
  const removed = [config.remove ?? []].flat();
  const defaults = Object.entries(config.default ?? {});
  const appended = Object.entries(config.append ?? {});
  const mapped = values && {
    name: nameAfter(config, values.name),
    forward: new ValueMap(values, 'forward'),
    // A query comes back only in links.
    back: new ValueMap(values, part === 'query' ? 'link' : 'back'),
  };
  const fits = compileTests(Object.entries(when));
  const untested = untestedBack(config, when);
  const fitsBack = compileTests(
    Object.entries(when).flatMap(([name, test]) =>
      untested.includes(name) ? [] : [[nameAfter(config, name), test]],
    ),
  );
  const back = (fields: Fields): boolean => {
    if (!fitsBack(fields)) return false;
    const isTranslated = mapped !== undefined && fields.translate(mapped.name, mapped.back);
    if (!rename || !fields.has(rename.to)) return isTranslated;
    fields.rename(rename.to, rename.from);
    return true;
  };
  return {
    forward(fields) {
      if (!fits(fields)) return;
      for (const name of removed) fields.remove(name);
      if (rename && fields.has(rename.from)) fields.rename(rename.from, rename.to);
      if (mapped) fields.translate(mapped.name, mapped.forward);
      for (const [name, value] of defaults) if (!fields.has(name)) fields.add(name, value);
      for (const [name, value] of appended) fields.append(name, value);
    },
    back: rename || values ? back : undefined,
  };
}

/** What the operation's `rename` makes of a name. */
export function nameAfter({ rename }: FieldEditsConfig, name: string): string {
  return rename && sameName(name, rename.from) ? rename.to : name;
}

/** The conditions that cannot be tested going back, because the operation overwrites what they look at. */
export function untestedBack(config: FieldEditsConfig, when: ConditionsConfig): string[] {
  const { rename, values, remove = [] } = config;
  const mapsRenamed = rename && values && sameName(values.name, rename.to);
  const overwritten = [
    ...[remove, rename?.to ?? [], values?.name ?? [], mapsRenamed ? rename.from : []].flat(),
    ...Object.keys({ ...config.default, ...config.append }),
  ];
  return Object.keys(when).filter((name) => overwritten.some((each) => sameName(each, name)));
}

export function compileTests(conditions: [string, ConditionsConfig[string]][]): (fields: Fields) => boolean {
  const tests = conditions.map(([name, condition]) => ({ name, fits: compileTextTest(condition) }));
  return (fields) => tests.every(({ name, fits }) => fits(fields.texts(name)));
}

function sameName(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}
