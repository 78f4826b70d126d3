import type { Place } from '../../config/place.js';
import type { SourceConfig, TableConfig } from '../../config/schema/metadata.js';
import { headerText } from '../../http/headers.js';
import { parsePath } from '../shape/path.js';
import { readText } from '../shape/read.js';
import {
  acceptParameter,
  claimAt,
  compilePattern,
  type Extract,
  listItems,
  pathParameter,
  scalarText,
} from './extract.js';
import type { Reading } from './reading.js';
import type { Tables } from './tables.js';

/** One place where a value may be found. */
export interface MetadataSource {
  /** Like `header X-Tenant-Id`. */
  readonly label: string;
  /** The request header that it reads, for `Vary`. */
  readonly header?: string;
  /** The attribute that it looks up by. */
  readonly needs?: string;
  /** It is consulted only when earlier sources gave nothing, even where all others are compared. */
  readonly isLastResort?: boolean;
  /** The same source without its `pattern`. */
  readonly whole?: MetadataSource;
  /** The value, where it is a list already, whose items may contain commas. */
  items?(reading: Reading): string[] | undefined;
  /** Repeated values come back joined by commas, as HTTP joins repeated headers. */
  read(reading: Reading): string | undefined;
}

/** Compiles the sources of `attribute`. */
export async function compileSources(
  attribute: string,
  configs: readonly SourceConfig[],
  tables: Tables,
  place: Place,
): Promise<MetadataSource[]> {
  const sources: MetadataSource[] = [];
  for (const [index, config] of configs.entries()) {
    const at = place.at(index);
    const { table, pattern } = config;
    const source = table
      ? await tableSource(attribute, table, tables, at.at('table'))
      : requestSource(attribute, config, at);
    sources.push(
      pattern === undefined ? source : withExtractor(source, compilePattern(pattern, at.at('pattern'))),
    );
  }
  return sources;
}

/** A source that gives only the part of its text that `extract` finds. */
export function withExtractor(source: MetadataSource, extract: Extract): MetadataSource {
  return {
    ...source,
    whole: source.whole ?? source,
    items: undefined,
    read(reading) {
      const text = source.read(reading);
      return text ? extract(text) : undefined;
    },
  };
}

function requestSource(attribute: string, config: SourceConfig, place: Place): MetadataSource {
  const { header, trusted, query, cookie, param, accept, jwt, body } = config;
  if (header !== undefined) return trusted ? trustedSource(attribute, header) : headerSource(header);
  if (query !== undefined) return querySource(query);
  if (cookie !== undefined) return cookieSource(cookie);
  if (param !== undefined) return paramSource(param);
  if (accept !== undefined)
    return { ...withExtractor(headerSource('Accept'), acceptParameter(accept)), label: `accept ${accept}` };
  if (jwt !== undefined) return claimSource(jwt);
  return bodySource(attribute, body as string, place.at('body'));
}

function headerSource(header: string): MetadataSource {
  const lowerName = header.toLowerCase();
  return { label: `header ${header}`, header, read: ({ view }) => headerText(view.headers, lowerName) };
}

function trustedSource(attribute: string, header: string): MetadataSource {
  const plain = headerSource(header);
  return {
    label: `trusted header ${header}`,
    header,
    read(reading) {
      // A cache cannot tell the peers apart, and may stand before the proxy that sets the header.
      reading.hiddenFromCaches.push(attribute);
      return reading.view.isPeerTrusted ? plain.read(reading) : undefined;
    },
  };
}

function cookieSource(name: string): MetadataSource {
  return {
    label: `cookie ${name}`,
    header: 'Cookie',
    // A value may stand in quotes (RFC 6265 §4.1.1).
    read: ({ cookies }) => cookies[name]?.replace(/^"(.*)"$/, '$1'),
  };
}

function paramSource(name: string): MetadataSource {
  return {
    label: `param ${name}`,
    read: ({ route, moved, view }) =>
      (moved && pathParameter(moved.route, moved.target, name)) ??
      (route && pathParameter(route, view.target, name)),
  };
}

function claimSource(path: string): MetadataSource {
  return {
    label: `jwt ${path}`,
    header: 'Authorization',
    items: ({ claims }) => listItems(claimAt(claims, path)),
    read({ claims }) {
      const value = claimAt(claims, path);
      return scalarText(value) ?? listItems(value)?.join(',');
    },
  };
}

function querySource(name: string): MetadataSource {
  return {
    label: `query ${name}`,
    read(reading) {
      const { query } = reading.view.target;
      // Most queries are about something else, and need no parsing to show it.
      const mayHave = query.includes(name) || query.includes('%') || query.includes('+');
      return mayHave ? reading.query.getAll(name).join(',') : undefined;
    },
  };
}

function bodySource(attribute: string, field: string, place: Place): MetadataSource {
  const path = parsePath(field);
  if (!path) place.error(`${JSON.stringify(field)} is not a path`, 'Write it like metadata.apiVersion.');
  return {
    label: `body ${field}`,
    isLastResort: true,
    read(reading) {
      const { body } = reading.view;
      if (body === 'unread') reading.needsBody = true;
      if (body === 'unread' || !body || !path) return undefined;
      reading.hiddenFromCaches.push(attribute);
      return readText(body, path);
    },
  };
}

async function tableSource(
  attribute: string,
  config: TableConfig,
  tables: Tables,
  place: Place,
): Promise<MetadataSource> {
  const rows = await tables.column(attribute, config, place);
  const { key } = config;
  return {
    label: `table ${config.file} by ${key}`,
    needs: key,
    isLastResort: true,
    read({ context, hiddenFromCaches }) {
      if (hiddenFromCaches.includes(key)) hiddenFromCaches.push(attribute);
      return context[key] === undefined ? undefined : rows.get(String(context[key]));
    },
  };
}
