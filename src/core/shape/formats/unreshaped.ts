import type { BodyProgram } from '../body-program.js';

/** The kinds of body that changes cannot reach, as metric labels. The first row that matches wins. */
const KINDS = {
  multipart: /^\s*multipart\//i,
  javascript: /^[^;]*(?:java|ecma)script/i,
  form: /^\s*application\/x-www-form-urlencoded/i,
  xml: /^[^;]*[/+]xml/i,
  html: /^\s*text\/html/i,
  text: /^\s*text\//i,
  unlabelled: /^\s*$/,
  other: /^/,
};

export type UnreshapedKind = keyof typeof KINDS;

/** These hold no fields that a change could mean. */
const MEDIA = /^\s*(?:image|audio|video|font)\//i;

/** The kind of a body that `program` is meant for, but that has no format. Undefined if it is not worth a report. */
export function unreshapedKindOf(program: BodyProgram, contentType = ''): UnreshapedKind | undefined {
  // A program without changes only maps links.
  if (program.changes.length === 0 || MEDIA.test(contentType)) return undefined;
  return (Object.keys(KINDS) as UnreshapedKind[]).find((kind) => KINDS[kind].test(contentType));
}
