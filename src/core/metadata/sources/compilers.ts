import type { TableConfig } from '../../../config/schema/metadata.js';
import { decodeHeaderValue, headerText } from '../../../http/headers.js';
import { parsePath } from '../../shape/path.js';
import { readText } from '../../shape/read.js';
import { acceptParameter, claimAt, listItems, pathParameter, scalarText } from '../extract.js';
import { type MetadataSource, type SourceSetup, withExtractor } from './source.js';

export function headerSource(header: string, { attribute, entry }: SourceSetup): MetadataSource {
  return entry.trusted ? trustedHeader(attribute, header) : plainHeader(header);
}

function plainHeader(header: string): MetadataSource {
  const lowerName = header.toLowerCase();
  return {
    label: `header ${header}`,
    header,
    isWholeHeader: true,
    read({ view }) {
      const text = headerText(view.headers, lowerName);
      return text && decodeHeaderValue(text);
    },
  };
}

function trustedHeader(attribute: string, header: string): MetadataSource {
  const plain = plainHeader(header);
  return {
    label: `trusted header ${header}`,
    header,
    isWholeHeader: true,
    read(reading) {
      // A cache does not know which senders are trusted, and may sit in front of the proxy that sets the header.
      reading.hiddenFromCaches.push(attribute);
      return reading.view.isSenderTrusted ? plain.read(reading) : undefined;
    },
  };
}

export function acceptSource(name: string): MetadataSource {
  return { ...withExtractor(plainHeader('Accept'), acceptParameter(name)), label: `accept ${name}` };
}

export function cookieSource(name: string): MetadataSource {
  return {
    label: `cookie ${name}`,
    header: 'Cookie',
    // A value may be in quotes (RFC 6265 §4.1.1).
    read: ({ cookies }) => cookies[name]?.replace(/^"(.*)"$/, '$1'),
  };
}

export function paramSource(name: string): MetadataSource {
  return {
    label: `param ${name}`,
    isInPath: true,
    read: ({ route, moved, view }) =>
      (moved && pathParameter(moved.route, moved.target, name)) ??
      (route && pathParameter(route, view.target, name)),
  };
}

export function jwtSource(path: string): MetadataSource {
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

export function querySource(name: string): MetadataSource {
  return {
    label: `query ${name}`,
    read(reading) {
      const { query } = reading.view.target;
      // Parse the query only if it could contain the name, plainly or encoded. Most do not.
      const mayHave = query.includes(name) || query.includes('%') || query.includes('+');
      return mayHave ? reading.query.getAll(name).join(',') : undefined;
    },
  };
}

export function bodySource(field: string, { attribute, place }: SourceSetup): MetadataSource {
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

export async function tableSource(
  config: TableConfig,
  { attribute, entry, tables, place }: SourceSetup,
): Promise<MetadataSource> {
  const rows = await tables.column(attribute, config, place, entry.pattern !== undefined);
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
