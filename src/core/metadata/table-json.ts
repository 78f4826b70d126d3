import { isMapping } from '../../config/plain-data.js';

/** A row of a JSON or YAML table. `name` is its key in a mapping, and undefined in a list. */
export interface TableRow {
  readonly name: string | undefined;
  readonly row: unknown;
  /** How many characters have been read, up to the end of this row. */
  readonly progress: number;
  line(): number;
}

/** The text is not strict JSON, or a row has a key twice. */
export class JsonTableError extends Error {
  constructor(readonly line: number) {
    super('this is not valid JSON, or a row has a key twice');
  }
}

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{},:]|-?\d[\d.eE+-]*/g;

/**
 * The members of a JSON list or object, parsed one at a time: `JSON.parse` on the whole would hold the event
 * loop, round numbers and hide repeated keys. Numbers come as the text that was typed.
 */
export function* jsonRows(text: string): Generator<TableRow> {
  const open = text.search(/\S/);
  const closer = { '[': ']', '{': '}' }[text.charAt(open)];
  if (!closer) throw new JsonTableError(1);
  const tokens = new RegExp(TOKEN);
  tokens.lastIndex = open + 1;
  for (let last = ','; last === ','; ) {
    const start = tokens.lastIndex;
    const line = (): number => lineAt(text, start + Math.max(text.slice(start).search(/\S/), 0));
    const { json, fields, end } = scanMember(text, tokens);
    last = end;
    if (last !== ',' && (last !== closer || text.slice(tokens.lastIndex).trim() !== ''))
      throw new JsonTableError(line());
    if (json.trim() === '') continue;
    const [name, row] = parseMember(json, closer === ']') ?? [];
    if (row === undefined || (isMapping(row) && Object.keys(row).length !== fields))
      throw new JsonTableError(line());
    yield { name, row, progress: tokens.lastIndex, line };
  }
}

/** Reads up to the comma or bracket that ends a member. `fields` counts the keys of its row. */
function scanMember(text: string, tokens: RegExp): { json: string; fields: number; end: string } {
  let json = '';
  let copied = tokens.lastIndex;
  let depth = 0;
  let fields = 0;
  for (let match = tokens.exec(text); match; match = tokens.exec(text)) {
    const first = text.charAt(match.index);
    if (first === '"') continue;
    if (first === '[' || first === '{') depth++;
    else if (first === ':') fields += depth === 1 ? 1 : 0;
    else if (first !== ',' && first !== ']' && first !== '}') {
      json += `${text.slice(copied, match.index)}"${match[0]}"`;
      copied = tokens.lastIndex;
    } else if (depth === 0) return { json: json + text.slice(copied, match.index), fields, end: first };
    else if (first !== ',') depth--;
  }
  return { json, fields, end: '' };
}

/** Parses the name and the value separately: as one object, each new name would cost V8 a hidden class. */
function parseMember(json: string, isListed: boolean): [string | undefined, unknown] | undefined {
  try {
    if (isListed) return [undefined, JSON.parse(json)];
    const [head, name] = /^\s*("[^"\\]*(?:\\.[^"\\]*)*")\s*:/.exec(json) ?? [];
    return head && name ? [JSON.parse(name), JSON.parse(json.slice(head.length))] : undefined;
  } catch {
    return undefined;
  }
}

function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf('\n'); at >= 0 && at < offset; at = text.indexOf('\n', at + 1)) line++;
  return line;
}
