import type { Value } from './json/container.js';
import { NO_STEP } from './json/editing.js';
import { Literal } from './json/literal.js';
import { kindOf, textOf } from './json/value.js';
import type { Edit } from './operations/operation.js';
import { EditPass } from './passes.js';
import type { Path } from './path.js';

/** A field that holds a URL on one endpoint may hold a cursor on another, which would pass for a relative reference. */
const LOOKS_LIKE_URL = /^(?:[a-z]+:\/\/|\.{0,2}\/)|\?/i;

/** A pass that replaces the URL in each of `fields`. A value that several of them name is replaced once. */
export function linkPass(fields: readonly Path[], map: (url: string) => string): EditPass {
  const edit: Edit = (parent, index) => {
    const value = parent.values[index] as Value;
    const url = kindOf(parent.source, value) === 'string' ? textOf(parent.source, value) : undefined;
    const mapped = url !== undefined && LOOKS_LIKE_URL.test(url) ? map(url) : url;
    if (mapped !== url) parent.set(index, new Literal(mapped as string));
  };
  return new EditPass([{ edit, sites: fields.map((path) => ({ path, where: [] })), step: NO_STEP }]);
}
