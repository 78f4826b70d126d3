import type { Place } from '../../config/place.js';
import type { Config } from '../../config/schema/config.js';
import type { VersionsConfig } from '../../config/schema/versions.js';
import type { Pattern } from '../../http/pattern.js';
import type { MetadataSource } from '../metadata/sources/source.js';
import { compileSource } from '../metadata/sources/table.js';
import type { Tables } from '../metadata/tables.js';
import { Catalogue } from './catalogue.js';
import { VersionFields } from './fields.js';
import { inTypeName, inTypeParameter, mediaTypeSource } from './media-types.js';
import { Prefixes } from './prefixes.js';
import { Versions } from './versions.js';

export async function compileVersions(
  config: Config,
  tables: Tables,
  root: Place,
): Promise<Versions | undefined> {
  if (!config.versions) return undefined;
  const place = root.at('versions');
  const catalogue = new Catalogue(config.versions, place);
  const prefixes = new Prefixes(catalogue);
  const fields = new VersionFields(catalogue);
  const sources: MetadataSource[] = [];
  for (const [index, entry] of config.versions.from.entries()) {
    const at = place.at('from', index);
    const { path, mediaType } = entry;
    if (path !== undefined) {
      prefixes.add(path, entry.strip === true, at.at('path'));
      sources.push(pathSource(path));
    } else if (mediaType !== undefined) {
      const expression = inTypeName(mediaType, at.at('mediaType'));
      if (!expression) continue;
      fields.mediaTypes.push(expression);
      sources.push(mediaTypeSource(mediaType, expression, catalogue));
    } else {
      addField(fields, entry);
      sources.push(await compileSource('apiVersion', entry, tables, at));
    }
  }
  if (!prefixes.isEmpty) checkPatterns(config, prefixes, root);
  return new Versions(config.versions, { catalogue, sources, prefixes, fields }, place);
}

function pathSource(path: string): MetadataSource {
  return {
    label: `path ${path}`,
    read: ({ view: { prefix } }) => (prefix?.source === path ? prefix.version : undefined),
  };
}

function addField(
  fields: VersionFields,
  { header, query, accept, pattern }: VersionsConfig['from'][number],
): void {
  // A value that only contains the version, like User-Agent, must not be replaced by it.
  if (pattern !== undefined) return;
  if (header !== undefined) fields.headers.push(header.toLowerCase());
  if (query !== undefined) fields.parameters.push(query);
  if (accept !== undefined) fields.mediaTypes.push(inTypeParameter(accept));
}

/** Warns of patterns that include the prefix, and so miss the requests that they were written for. */
function checkPatterns({ routes, resources, changes }: Config, prefixes: Prefixes, root: Place): void {
  const check = (pattern: Pattern | undefined, place: Place): void => {
    const prefix = pattern && prefixes.repeatedBy(pattern);
    if (prefix === undefined) return;
    const fix = 'Leave the prefix out: patterns name the path below it, like /widgets/:id or /*.';
    place.warn('prefix-in-pattern', `this pattern repeats the version prefix ${prefix}`, fix);
  };
  for (const [index, { match, versioned }] of routes.entries())
    if (versioned) check(match, root.at('routes', index, 'match'));
  for (const [name, { at = [] }] of Object.entries(resources))
    for (const [index, { route }] of at.entries())
      check(route, root.at('resources', name, 'at', index, 'route'));
  for (const [index, { route, ops }] of changes.entries()) {
    check(route, root.at('changes', index, 'route'));
    for (const [position, { moved }] of ops.entries())
      for (const side of ['from', 'to'] as const)
        check(moved?.[side], root.at('changes', index, 'ops', position, 'moved', side));
  }
}
