import type { Value } from './json/container.js';
import { NO_STEP } from './json/editing.js';
import { Literal } from './json/literal.js';
import { kindOf, textOf } from './json/value.js';
import type { Edit } from './operations/operation.js';
import { EditPass } from './passes.js';
import { EVERY, type Path, type Segment } from './path.js';

/** A key that is no position in a list, and that only `\u00…` can spell in another way. */
const PLAIN_KEY = /^[a-z_@$][\w-]*$/i;

/** A field that holds a URL on one endpoint may hold a cursor on another, which would pass for a relative reference. */
const LOOKS_LIKE_URL = /^(?:[a-z]+:\/\/|\.{0,2}\/)|\?/i;

/** Whether JSON may hold one of `fields`. It looks for their keys, which is far cheaper than parsing. */
export function mayHoldAny(fields: readonly Path[], json: Buffer): boolean {
  const isThere = (segment: Segment): boolean =>
    segment === EVERY || !PLAIN_KEY.test(segment.text) || json.includes(`"${segment.text}"`);
  // An escape can spell a key in another way, and so does UTF-16, which has zero bytes.
  return fields.some((path) => path.every(isThere)) || json.includes('\\u00') || json.includes(0);
}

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
