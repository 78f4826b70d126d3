import { Document, type ScalarTag } from 'yaml';
import { Place } from '../../../config/place.js';
import { VerbatimNumber } from '../../../config/verbatim-number.js';
import { YamlFile } from '../../../config/yaml-file.js';
import type { DocumentFile } from '../../../core/openapi/document-file.js';
import { isJsonNumber } from '../../../core/shape/json/literal.js';

/* Documents as data in which each number keeps its spelling: `1.10` and `9007199254740993` are VerbatimNumbers. */

export type Mapping = Record<string, unknown>;

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.e+-]*/gi;

/** Starts a string that stands for a number while JSON is read or written. U+FDD0 is reserved for such uses. */
const NUMBER_MARK = '\ufdd0';
const MARKED_NUMBER = /"\ufdd0([\d.e+-]+)"/gi;

const VERBATIM_TAG: ScalarTag = {
  identify: (value) => value instanceof VerbatimNumber,
  default: true,
  tag: 'tag:yaml.org,2002:float',
  resolve: (text) => text,
  stringify: ({ value }) => String(value),
};

export function isMapping(value: unknown): value is Mapping {
  return (
    typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof VerbatimNumber)
  );
}

/** The value if it is a mapping, and otherwise an empty one. */
export function mappingOf(value: unknown): Mapping {
  return isMapping(value) ? value : {};
}

export function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

export function mapValues(mapping: unknown, change: (value: unknown, key: string) => unknown): Mapping {
  return Object.fromEntries(
    Object.entries(mappingOf(mapping)).map(([key, value]) => [key, change(value, key)]),
  );
}

/** A copy with `changes`, in which existing keys keep their places. Undefined removes a key. */
export function withKeys(mapping: Mapping, changes: Mapping): Mapping {
  return Object.fromEntries(
    Object.entries({ ...mapping, ...changes }).filter(([, value]) => value !== undefined),
  );
}

export function without(mapping: Mapping, keys: readonly string[]): Mapping {
  return Object.fromEntries(Object.entries(mapping).filter(([key]) => !keys.includes(key)));
}

export function plain(value: unknown): unknown {
  return value instanceof VerbatimNumber ? value.value : value;
}

export function readExactly({ name, text }: DocumentFile): unknown {
  return parseExactly(text) ?? new YamlFile(name, text).read(new Place());
}

/** Undefined if `text` is not JSON. */
export function parseExactly(text: string): unknown {
  const mark = (token: string): string =>
    token.startsWith('"') || String(Number(token)) === token || !isJsonNumber(token)
      ? token
      : `"${NUMBER_MARK}${token}"`;
  const revive = (_: string, value: unknown): unknown =>
    typeof value === 'string' && value.startsWith(NUMBER_MARK) && isJsonNumber(value.slice(1))
      ? new VerbatimNumber(value.slice(1), Number(value.slice(1)))
      : value;
  try {
    // Marking is linear only in text whose strings are all closed.
    JSON.parse(text);
  } catch {
    return undefined;
  }
  return JSON.parse(text.replace(STRING_OR_NUMBER, mark), revive);
}

export function toJson(value: unknown, indent = 0): string {
  function mark(this: Mapping, key: string, each: unknown): unknown {
    const original = this[key];
    return original instanceof VerbatimNumber && isJsonNumber(original.text)
      ? NUMBER_MARK + original.text
      : each;
  }
  return JSON.stringify(value, mark, indent).replace(MARKED_NUMBER, '$1');
}

/** Quotes what a YAML 1.1 reader would take for something else, like `no` and `2024-06-01`. */
export function toYaml(value: unknown): string {
  const options = { aliasDuplicateObjects: false, compat: 'yaml-1.1', customTags: [VERBATIM_TAG] };
  return new Document(value, options).toString({ lineWidth: 0 });
}
