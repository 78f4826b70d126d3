import type { Place } from '../config/place.js';
import type { SourceConfig, TableConfig } from '../config/schema/metadata.js';
import { headerText } from '../http/headers.js';
import { parsePath } from '../shape/path.js';
import { readText } from '../shape/read.js';
import type { Reading } from './reading.js';
import type { Tables } from './tables.js';

/** One place where a value may be found. */
export interface Source {
  /** Like `header X-Tenant-Id`. */
  readonly label: string;
  /** The request header that it reads, for `Vary`. */
  readonly header?: string;
  /** The attribute that it looks up by. */
  readonly needs?: string;
  /** It is consulted only when earlier sources gave nothing, even where all others are compared. */
  readonly isLastResort?: boolean;
  /** Repeated values come back joined by commas, as HTTP joins repeated headers. */
  read(reading: Reading): string | undefined;
}

/** Compiles the sources of `attribute`. */
export async function compileSources(
  attribute: string,
  configs: readonly SourceConfig[],
  tables: Tables,
  place: Place,
): Promise<Source[]> {
  const sources: Source[] = [];
  for (const [index, { header, query, body, table }] of configs.entries()) {
    if (header !== undefined) sources.push(headerSource(header));
    if (query !== undefined) sources.push(querySource(query));
    if (body !== undefined) sources.push(bodySource(attribute, body, place.at(index, 'body')));
    if (table !== undefined)
      sources.push(await tableSource(attribute, table, tables, place.at(index, 'table')));
  }
  return sources;
}

function headerSource(header: string): Source {
  const lowerName = header.toLowerCase();
  return { label: `header ${header}`, header, read: ({ view }) => headerText(view.headers, lowerName) };
}

function querySource(name: string): Source {
  return {
    label: `query ${name}`,
    read: (reading) => (reading.view.target.query === '' ? undefined : reading.query.getAll(name).join(',')),
  };
}

function bodySource(attribute: string, field: string, place: Place): Source {
  const path = parsePath(field);
  if (!path) place.error(`${JSON.stringify(field)} is not a path`, 'Write it like metadata.apiVersion.');
  return {
    label: `body ${field}`,
    isLastResort: true,
    read(reading) {
      const { body } = reading.view;
      if (body === 'unread') reading.needsBody = true;
      if (body === 'unread' || !body || !path) return undefined;
      reading.unnamed.push(attribute);
      return readText(body, path);
    },
  };
}

async function tableSource(
  attribute: string,
  config: TableConfig,
  tables: Tables,
  place: Place,
): Promise<Source> {
  const rows = await tables.column(config, place);
  const { key } = config;
  return {
    label: `table ${config.file} by ${key}`,
    needs: key,
    isLastResort: true,
    read({ context, unnamed }) {
      if (unnamed.includes(key)) unnamed.push(attribute);
      return context[key] === undefined ? undefined : rows.get(String(context[key]));
    },
  };
}
