import type { Json } from '../../../core/openapi/json.js';

/*
 * The draft is written line by line, since its comments matter and some of its entries are commented out. Any text
 * may come from a document, so nothing reaches the output but through these functions.
 */

const WIDTH = 110;

/** Whatever could end a line, steer a terminal, or hide in an editor. */
const UNSAFE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}\ufffe\uffff]/gu;
const NOT_TEXT = /^(true|false|null|yes|no|on|off|[yn])$/i;
const PLAIN_IN_FLOW = /^([A-Za-z_$/][\w$.*/-]*( \/[\w.*/-]*)?|[2-5]xx|\d+\.\d+\.\d+|\d{4}-\d\d-\d\d)$/;
const PLAIN_IN_BLOCK = /^[A-Za-z_/][\w .,;*/{}"'()[\]-]*[\w.}/*]$/;

/** A value on one line. `isInBlock`: it stands alone after its key, where more text needs no quotes. */
export function inline(value: Json, isInBlock = false): string {
  if (Array.isArray(value)) return `[${value.map((each) => inline(each)).join(', ')}]`;
  if (typeof value === 'string') return scalar(withoutVariables(value), isInBlock);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const entries = Object.entries(value).map(([key, each]) => `${scalar(key, false)}: ${inline(each)}`);
  return entries.length > 0 ? `{ ${entries.join(', ')} }` : '{}';
}

/** Text as comment lines. */
export function comment(text: string, indent = '', width = WIDTH): string[] {
  const lines: string[] = [];
  // Code in backticks stays on one line, from where it can be copied.
  for (const word of escaped(text.replace(/[ \t\r\n]+/g, ' ')).match(/(`[^`]*`|[^ ])+/g) ?? []) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + word.length < width) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(`${indent}${indent.includes('#') ? '' : '# '}${word}`);
  }
  return lines;
}

function scalar(text: string, isInBlock: boolean): string {
  const isPlain =
    (PLAIN_IN_FLOW.test(text) || (isInBlock && PLAIN_IN_BLOCK.test(text))) && !NOT_TEXT.test(text);
  if (isPlain) return text;
  const readsBetterInSingleQuotes = text.includes('"') && !text.includes("'") && escaped(text) === text;
  return readsBetterInSingleQuotes ? `'${text}'` : escaped(JSON.stringify(text));
}

/** A config reads `${NAME}` from the environment, unless it is written `$${NAME}`. */
function withoutVariables(text: string): string {
  return text.replace(/\$\{[^}]*\}?/g, (reference) => `$${reference}`);
}

function escaped(text: string): string {
  return text.replace(UNSAFE, (character) => {
    const code = (character.codePointAt(0) as number).toString(16);
    return code.length > 4 ? `\\U${code.padStart(8, '0')}` : `\\u${code.padStart(4, '0')}`;
  });
}
