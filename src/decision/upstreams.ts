import type { Place } from '../config/place.js';
import type { UpstreamConfig } from '../config/schema/upstreams.js';
import type { Catalogue } from '../versions/catalogue.js';
import type { Version } from '../versions/version.js';

export interface Upstream {
  readonly name: string;
  readonly config: UpstreamConfig;
  /** Undefined when the config has no versions. */
  readonly speaks: Version | undefined;
}

export function compileUpstreams(
  configs: Readonly<Record<string, UpstreamConfig>>,
  catalogue: Catalogue | undefined,
  root: Place,
): Map<string, Upstream> {
  const upstreams = new Map<string, Upstream>();
  for (const [name, config] of Object.entries(configs)) {
    let speaks = catalogue?.newest;
    if (config.speaks !== undefined) {
      const place = root.at('upstreams', name, 'speaks');
      if (catalogue) speaks = catalogue.require(config.speaks, place);
      else place.unknown('version', config.speaks, []);
    }
    upstreams.set(name, { name, config, speaks });
  }
  return upstreams;
}
