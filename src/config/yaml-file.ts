import {
  type Document,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  LineCounter,
  type Node,
  type Pair,
  parseDocument,
  type Scalar,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { ConfigError, type ConfigProblem } from './config-error.js';
import { type Environment, substitute } from './environment.js';
import type { ConfigPath, Place } from './place.js';
import { isMapping } from './plain-data.js';
import { findInvisible } from './typing.js';
import { VerbatimNumber } from './verbatim-number.js';

export interface Position {
  file: string;
  line: number;
  column: number;
}

const SYNTAX_FIXES: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'Indent with spaces.',
  BAD_INDENT: 'Line up the items of one list or mapping, and close every [ and {.',
  MULTIPLE_DOCS: 'Keep one document in the file.',
  BLOCK_AS_IMPLICIT_KEY: 'Check the indentation, and quote a value that contains ": ".',
};
const SYNTAX_FIX = 'Mend the syntax here. Quote a value that contains any of { } [ ] , # or ": ".';

/** Aliases of aliases multiply: a few lines can stand for billions of values. */
const MAX_ALIASED_VALUES = 100_000;

/** Common leftovers of pasting, for which the parser's own message would not help. */
const PASTE_MISTAKES = [
  { pattern: /^\s*```/, cause: 'this is a Markdown fence', fix: 'Remove the lines with ```.' },
  {
    pattern: /^\s*\/[/*]/,
    cause: 'this kind of comment is not YAML or JSON',
    fix: 'Remove it, or start it with #.',
  },
  { pattern: /\u00a0/, cause: 'this line has a non-breaking space', fix: 'Retype its spaces.' },
  {
    pattern: /^[\s-]*[a-z][\w-]*:(?!\/\/)[^\s:]+\s*$/i,
    cause: 'there is no space after the colon',
    fix: 'Add one.',
  },
];

/** A YAML or JSON file that remembers where each value stands. */
export class YamlFile {
  readonly #lines = new LineCounter();
  readonly #document: Document;
  readonly #anchors = new Map<string, { value: unknown; size: number }>();
  readonly #pairs = new WeakMap<YAMLMap, Map<string, Pair>>();
  readonly #sourceLines: readonly string[];
  #written = 0;
  #aliased = 0;

  /** Without `environment`, `${NAME}` is ordinary text. */
  constructor(
    private readonly file: string,
    text: string,
    private readonly environment?: Environment,
  ) {
    // `#mapping` checks for repeated keys, because the library's own check takes quadratic time.
    const options = { lineCounter: this.#lines, uniqueKeys: false, prettyErrors: false };
    this.#document = parseDocument(text.replace(/\r\n?/g, '\n'), options);
    this.#sourceLines = text.split(/\r\n?|\n/);
    if (this.#document.errors.length > 0) throw new ConfigError(this.#syntaxProblems(this.#sourceLines));
  }

  /** The content as plain data, with a VerbatimNumber wherever a number's spelling matters. */
  read(place: Place): unknown {
    return this.#value(this.#document.contents, place);
  }

  /** The position of `path` in the file, or of its nearest ancestor that the file has. */
  locate(path: ConfigPath, onKey = false): Position {
    let node: unknown = this.#document.contents;
    let found = node as Node | null;
    for (const [depth, key] of path.entries()) {
      if (isAlias(node)) node = node.resolve(this.#document);
      const pair = isMap(node) ? this.#pairsOf(node).get(String(key)) : undefined;
      node = isSeq(node) ? node.items[Number(key)] : pair?.value;
      if (node === undefined) break;
      const pointsAtValue = isScalar(node) && node.value !== null && !(onKey && depth === path.length - 1);
      found = (pair && !pointsAtValue ? pair.key : node) as Node;
    }
    return this.#position(found?.range?.[0] ?? 0);
  }

  /** Names a character on this line that passes for a space, unless it is in a comment or in quotes. */
  invisibleOn(line: number): string | undefined {
    const code = this.#sourceLines[line - 1]?.replace(/"[^"]*"|'[^']*'|(^| )#.*/g, (text) =>
      ' '.repeat(text.length),
    );
    const found = findInvisible(code ?? '');
    return found && `${found.name} in column ${found.index + 1}`;
  }

  /** A mapping's pairs by key, so that locating a finding in each of thousands of flags is not quadratic. */
  #pairsOf(node: YAMLMap): Map<string, Pair> {
    const pairs = this.#pairs.get(node) ?? new Map(node.items.map((pair) => [keyText(pair.key), pair]));
    this.#pairs.set(node, pairs);
    return pairs;
  }

  #position(offset: number): Position {
    const { line, col } = this.#lines.linePos(offset);
    return { file: this.file, line: Math.max(line, 1), column: Math.max(col, 1) };
  }

  /** One problem for each line, since a single mistake makes the parser report several errors there. */
  #syntaxProblems(lines: readonly string[]): ConfigProblem[] {
    const byLine = new Map<number, ConfigProblem>();
    for (const { pos, code, message } of this.#document.errors) {
      const position = this.#position(pos[0]);
      const mistake = PASTE_MISTAKES.find(({ pattern }) => pattern.test(lines[position.line - 1] ?? ''));
      const fix = mistake?.fix ?? SYNTAX_FIXES[code] ?? SYNTAX_FIX;
      const cause =
        mistake?.cause ?? (code === 'MULTIPLE_DOCS' ? 'a second YAML document starts here' : message);
      if (!byLine.has(position.line)) {
        byLine.set(position.line, { severity: 'error', ...position, path: '', message: cause, fix });
      }
    }
    return [...byLine.values()];
  }

  #value(node: unknown, place: Place): unknown {
    if (isAlias(node)) return this.#alias(node.source, place);
    const before = this.#aliased + this.#written++;
    let value: unknown = null;
    if (isMap(node)) value = this.#mapping(node, place);
    else if (isSeq(node)) value = node.items.map((item, index) => this.#value(item, place.at(index)));
    else if (isScalar(node)) value = this.#scalar(node, place);
    const anchor = (node as Node | null)?.anchor;
    if (anchor) this.#anchors.set(anchor, { value, size: this.#aliased + this.#written - before });
    return value;
  }

  #alias(name: string, place: Place): unknown {
    const anchored = this.#anchors.get(name);
    if (!anchored) {
      place.error(`*${name} refers to no earlier anchor`, 'Define the anchor, or quote the value.');
      return null;
    }
    if (this.#aliased > MAX_ALIASED_VALUES) return null;
    this.#aliased += anchored.size;
    if (this.#aliased <= MAX_ALIASED_VALUES) return anchored.value;
    place.error(`aliases repeat more than ${MAX_ALIASED_VALUES} values`, 'Use fewer aliases of aliases.');
    return null;
  }

  #mapping(node: YAMLMap, place: Place): object {
    const entries = new Map<string, unknown>();
    let merged: [string, unknown][] = [];
    for (const pair of node.items) {
      const key = keyText(pair.key);
      const value = this.#value(pair.value, place.at(key));
      if (key === '<<') {
        const parts = [value].flat();
        if (parts.some((each) => each !== null && !isMapping(each))) {
          place
            .at(key)
            .error('only mappings can be merged', 'Give << an alias of a mapping, like *defaults.');
        }
        // The earlier of two merged mappings wins.
        for (const part of parts.filter(isMapping)) merged = [...Object.entries(part), ...merged];
        continue;
      }
      if (entries.has(key)) {
        place.at(key).error('this key appears twice', 'Remove one, or merge the two.', { onKey: true });
      }
      entries.set(key, value);
    }
    return Object.fromEntries([...merged, ...entries]);
  }

  #scalar({ value, source = '', type }: Scalar, place: Place): unknown {
    if (typeof value === 'number') return keepSpelling(source, value);
    if (value === null || typeof value === 'boolean') return value;
    if (typeof value !== 'string') return source;
    const text = this.environment ? substitute(value, this.environment, place) : value;
    if (text === value || type !== 'PLAIN') return text;
    // An unquoted `${PERCENT}` has the type that its value would have had in the file.
    if (text === 'true' || text === 'false') return text === 'true';
    return /^-?\d+(\.\d+)?$/.test(text) ? keepSpelling(text, Number(text)) : text;
  }
}

function keepSpelling(text: string, value: number): number | VerbatimNumber {
  return String(value) === text ? value : new VerbatimNumber(text, value);
}

function keyText(key: unknown): string {
  return isScalar(key) && typeof key.value !== 'string'
    ? (key.source ?? '')
    : String(isScalar(key) ? key.value : key);
}
