import type { OpenApiDocument } from '../../../core/openapi/document.js';
import type { Parameter } from '../../../core/openapi/endpoints.js';
import { differingPrefixes } from '../../../core/openapi/paths.js';
import { type Scheme, schemeOf, VERSION_NAME } from '../../../core/versions/schemes.js';

/** The two documents cannot be given a config as they are. */
export class CannotDraft extends Error {}

export interface VersionNames {
  readonly from?: string | undefined;
  readonly to?: string | undefined;
}

/** The `versions` of the draft. */
export interface Versioning {
  readonly from: string;
  readonly to: string;
  readonly scheme: Scheme['name'];
  readonly source: { readonly in: 'header' | 'query' | 'path'; readonly name: string };
  /** Why that is the source. */
  readonly evidence: string;
  /** With the version in the path: the prefixes of the two documents. */
  readonly prefixes?: readonly [string, string];
}

export function guessVersioning(
  older: OpenApiDocument,
  newer: OpenApiDocument,
  given: VersionNames,
): Versioning {
  const named = [given.from ?? older.version, given.to ?? newer.version] as const;
  const prefixes = differingPrefixes(older, newer);
  if (prefixes) {
    const segments = prefixes.map((prefix) => prefix.slice(prefix.lastIndexOf('/') + 1)) as [string, string];
    const numbers = segments.map((segment) => segment.replace(/^v(?=[\d.]+$)/i, '')) as [string, string];
    // The service is sent the version as `supported` spells it, so the path's spelling overrules info.version.
    const spellings = numbers.every((each, at) => each !== segments[at]) ? [numbers, segments] : [segments];
    const fits = (names: readonly (string | undefined)[]) => (spelling: readonly string[]) =>
      names.every((name, at) => name === undefined || name === spelling[at]);
    const [from, to] = spellings.find(fits(named)) ?? spellings.find(fits([given.from, given.to])) ?? [];
    if (from !== undefined && to !== undefined) {
      const source = { in: 'path', name: `${prefixes[1].slice(0, -to.length)}{version}` } as const;
      return {
        ...ordered(from, to),
        source,
        evidence: `the paths start with ${prefixes.join(' and ')}`,
        prefixes,
      };
    }
  }
  const [from, to] = named;
  if (from === undefined || to === undefined)
    throw new CannotDraft(
      `${(from === undefined ? older : newer).file} has no info.version. Name the versions with --from and --to.`,
    );
  const parameter = versionParameter(newer) ?? versionParameter(older);
  return {
    ...ordered(from, to),
    source: parameter
      ? { in: parameter.in as 'header' | 'query', name: parameter.name }
      : { in: 'header', name: 'X-API-Version' },
    evidence: parameter
      ? 'most endpoints declare it'
      : 'the documents do not say: correct it if callers use another',
  };
}

function ordered(from: string, to: string): Pick<Versioning, 'from' | 'to' | 'scheme'> {
  const fix = 'Name the versions with --from and --to.';
  const scheme = (['date', 'semver'] as const)
    .map((name) => schemeOf(name, []))
    .find(({ parse }) => parse(from) && parse(to));
  const order = scheme
    ? scheme.compare(scheme.parse(from) as string, scheme.parse(to) as string)
    : -Number(from !== to);
  if (order === 0) throw new CannotDraft(`Both versions are called ${JSON.stringify(from)}. ${fix}`);
  if (order > 0)
    throw new CannotDraft(
      `Version ${from} is later than ${to}. Give the older document first, or name the versions with --from and --to.`,
    );
  const unusable = scheme ? undefined : [from, to].find((name) => !VERSION_NAME.test(name));
  if (unusable !== undefined)
    throw new CannotDraft(`${JSON.stringify(unusable)} cannot be the name of a version. ${fix}`);
  return { from, to, scheme: scheme?.name ?? 'list' };
}

function versionParameter({ endpoints }: OpenApiDocument): Parameter | undefined {
  const isVersion = (each: Parameter): boolean =>
    (each.in === 'header' && /^[\w-]*version$/.test(each.name)) ||
    (each.in === 'query' && /^(v|(api[-_]?)?version)$/i.test(each.name));
  const found = endpoints.flatMap(({ parameters }) => parameters.find(isVersion) ?? []);
  return found.filter(({ name }) => name === found[0]?.name).length > endpoints.length / 2
    ? found[0]
    : undefined;
}
