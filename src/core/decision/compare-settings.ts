import type { Place } from '../../config/place.js';
import type { CompareConfig } from '../../config/schema/compare.js';
import type { RouteConfig } from '../../config/schema/routes.js';
import { SAFE_METHODS } from '../../http/methods.js';
import { allowsMethod, type Pattern } from '../../http/pattern.js';
import { compilePath, type Path } from '../shape/path.js';
import type { Upstream } from './upstreams.js';

/** A route's compiled `compare`. */
export interface CompareSettings {
  readonly with: Upstream;
  /** From 0 to 1. */
  readonly sample: number;
  readonly methods: readonly string[];
  readonly ignore: readonly Path[];
  readonly maps: readonly Path[];
}

export function compileCompare(
  { compare: config, upstream, match }: RouteConfig,
  upstreams: ReadonlyMap<string, Upstream>,
  place: Place,
): CompareSettings | undefined {
  if (!config) return undefined;
  const paths = (key: 'ignore' | 'maps'): Path[] =>
    config[key].map((text, index) => compilePath(text, place.at(key, index)) ?? []);
  const [ignore, maps] = [paths('ignore'), paths('maps')];
  const other = upstreams.get(config.with);
  if (!other) {
    place.at('with').unknown('upstream', config.with, upstreams.keys());
    return undefined;
  }
  if (upstream === undefined) {
    place.error(
      "the route names no upstream, and the answers of an app's own handlers cannot be compared",
      `Add "upstream" with the service that answers callers today, to compare it with ${other.name}.`,
      { onKey: true },
    );
  } else if (upstream === other.name) {
    place.at('with').error(`${other.name} already serves this route`, 'Name the other upstream.');
  }
  warnOfMethods(config, match, place);
  return { with: other, sample: config.sample, methods: config.methods, ignore, maps };
}

function warnOfMethods({ methods, with: other }: CompareConfig, pattern: Pattern, place: Place): void {
  const writes = methods.filter((method) => !SAFE_METHODS.has(method));
  if (writes.length > 0) {
    place
      .at('methods')
      .warn(
        'double-write',
        `a sampled ${writes.join(' or ')} is sent to ${other} as well, so that write happens twice`,
        `Give ${other} data of its own, or have it change nothing when it gets Versiongate-Compare.`,
      );
  }
  if (methods.some((method) => allowsMethod(pattern, method))) return;
  place.warn(
    'never-compared',
    `only ${methods.join(' and ')} is copied, and this route takes only ${pattern.method}`,
    `Add "methods: [${pattern.method}]", or remove compare.`,
    { onKey: true },
  );
}
