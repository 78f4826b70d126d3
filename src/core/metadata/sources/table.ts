import type { Place } from '../../../config/place.js';
import type { Config } from '../../../config/schema/config.js';
import type { SourceConfig, SourceConfigs } from '../../../config/schema/metadata.js';
import { compilePattern } from '../extract.js';
import type { Tables } from '../tables.js';
import { checkHeader, checkJwt, checkParam } from './checks.js';
import {
  acceptSource,
  bodySource,
  cookieSource,
  headerSource,
  jwtSource,
  paramSource,
  querySource,
  tableSource,
} from './compilers.js';
import { type MetadataSource, type SourceSetup, withExtractor } from './source.js';

type Kind = keyof SourceConfigs;

interface SourceKind<Value> {
  compile(value: Value, setup: SourceSetup): MetadataSource | Promise<MetadataSource>;
  /** Reports what the source needs from the rest of the config, and does not find there. */
  check?(entry: SourceConfig, config: Config, place: Place): void;
}

/** Every kind of metadata source. A kind that is in the schema does not compile without its row. */
const KINDS: { [K in Kind]: SourceKind<SourceConfigs[K]> } = {
  header: { compile: headerSource, check: checkHeader },
  query: { compile: querySource },
  cookie: { compile: cookieSource },
  param: { compile: paramSource, check: checkParam },
  accept: { compile: acceptSource },
  jwt: { compile: jwtSource, check: checkJwt },
  body: { compile: bodySource },
  table: { compile: tableSource },
};

/** The schema allows exactly one kind in an entry. Undefined for a kind that only the version has. */
function kindOf(entry: SourceConfig): Kind | undefined {
  return (Object.keys(KINDS) as Kind[]).find((kind) => entry[kind] !== undefined);
}

/** Compiles the `from` list of `attribute`. */
export async function compileSources(
  attribute: string,
  entries: readonly SourceConfig[],
  tables: Tables,
  place: Place,
): Promise<MetadataSource[]> {
  const sources: MetadataSource[] = [];
  for (const [index, entry] of entries.entries())
    sources.push(await compileSource(attribute, entry, tables, place.at(index)));
  return sources;
}

export async function compileSource(
  attribute: string,
  entry: SourceConfig,
  tables: Tables,
  place: Place,
): Promise<MetadataSource> {
  const kind = kindOf(entry) as Kind;
  const source = await compileKind(kind, { attribute, entry, tables, place: place.at(kind) });
  const extract = entry.pattern && compilePattern(entry.pattern, place.at('pattern'));
  return extract ? withExtractor(source, extract) : source;
}

function compileKind<K extends Kind>(kind: K, setup: SourceSetup): MetadataSource | Promise<MetadataSource> {
  return KINDS[kind].compile(setup.entry[kind] as SourceConfigs[K], setup);
}

/** Reports the sources, of attributes and of the version, that could never have anything to read. */
export function checkSources(config: Config, root: Place): void {
  const check = (entries: readonly SourceConfig[], place: Place): void => {
    for (const [index, entry] of entries.entries()) {
      const kind = kindOf(entry);
      if (kind) KINDS[kind].check?.(entry, config, place.at('from', index));
    }
  };
  for (const [name, { from }] of Object.entries(config.metadata)) check(from, root.at('metadata', name));
  check(config.versions?.from ?? [], root.at('versions'));
}
