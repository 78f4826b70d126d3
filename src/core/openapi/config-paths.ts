import type { Config } from '../../config/schema/config.js';
import { matchesPath, type Pattern } from '../../http/pattern.js';
import { foldSegment } from '../../http/target.js';
import type { Versions } from '../versions/versions.js';
import type { OpenApiDocument } from './document.js';
import type { DocumentedEndpoint } from './endpoints.js';
import { fullPath, pathBelow, segmentsOf } from './paths.js';

export interface ConfigPaths {
  /** The path by which routes, resources and changes name an endpoint of any version's document. */
  pathOf(endpoint: DocumentedEndpoint): string;
  /** The same with its version prefix. */
  wholePathOf(endpoint: DocumentedEndpoint): string;
  /** The start of the newest document's paths that the gateway is taken not to see. */
  readonly unseenBase?: string;
}

/**
 * A document's paths start at its server's URL, and the gateway may or may not see that part: an upstream's URL
 * can supply it, or a proxy in front can strip it. The config's own patterns tell which.
 */
export function configPaths(
  newest: OpenApiDocument,
  config: Config,
  versions: Versions | undefined,
): ConfigPaths {
  const seenAs = (wholePathOf: ConfigPaths['wholePathOf']): ConfigPaths => ({
    wholePathOf,
    pathOf: (endpoint) => versions?.prefixes.below(wholePathOf(endpoint)) ?? wholePathOf(endpoint),
  });
  const whole = seenAs(fullPath);
  const patterns = patternsOf(config).filter(({ parts }) => parts[0]?.literal !== undefined);
  const isNamed = ({ pathOf }: ConfigPaths): boolean =>
    newest.endpoints.some((endpoint) => {
      const segments = segmentsOf(pathOf(endpoint)).map(foldSegment);
      return patterns.some((pattern) => matchesPath(pattern, segments));
    });
  if (isNamed(whole) || newest.endpoints.some((each) => whole.pathOf(each) !== fullPath(each))) return whole;

  const without = (base: string): ConfigPaths => ({
    ...seenAs((endpoint) => pathBelow(base, fullPath(endpoint)) ?? endpoint.path),
    unseenBase: base,
  });
  const upstreamBase = Object.values(config.upstreams)
    .flatMap(({ urls }) => urls.map((url) => new URL(url).pathname.replace(/\/$/, '')))
    .find((base) => base !== '' && newest.endpoints.every((each) => pathBelow(base, fullPath(each))));
  if (upstreamBase) return without(upstreamBase);
  const serverBase = newest.endpoints[0]?.base;
  return serverBase && isNamed(without(serverBase)) ? without(serverBase) : whole;
}

/** Every pattern by which a config names endpoints. */
export function patternsOf({ routes, resources, changes }: Config): Pattern[] {
  const targets = [...Object.values(resources).flatMap(({ at = [] }) => at), ...changes];
  return [
    ...routes.map(({ match }) => match),
    ...targets.flatMap(({ route, except }) => [route ?? [], except ?? []].flat()),
    ...changes.flatMap(({ ops }) => ops.flatMap(({ moved }) => (moved ? [moved.from, moved.to] : []))),
  ];
}
