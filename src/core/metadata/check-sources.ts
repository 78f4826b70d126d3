import { type Place, suggest } from '../../config/place.js';
import type { Config } from '../../config/schema/config.js';
import type { SourceConfig } from '../../config/schema/metadata.js';

/** Every source in a config, with its place. */
function sourcesIn({ metadata, versions }: Config, root: Place): [SourceConfig, Place][] {
  const lists = Object.entries(metadata).map(
    ([name, { from }]) => [from, root.at('metadata', name)] as const,
  );
  return [...lists, [versions?.from ?? [], root.at('versions')] as const].flatMap(([from, place]) =>
    from.map((source, index): [SourceConfig, Place] => [source, place.at('from', index)]),
  );
}

/** Reports sources that the rest of the config leaves with nothing to read. */
export function checkSources(config: Config, root: Place): void {
  const parts = config.routes.flatMap(({ match }) => match.parts);
  const parameters = [
    ...new Set(parts.filter(({ literal }) => literal === undefined).map(({ text }) => text)),
  ];
  for (const [{ param, jwt, trusted }, place] of sourcesIn(config, root)) {
    if (param !== undefined && !parameters.includes(param)) {
      const fix = parameters.length > 0 ? suggest(param, parameters) : `Add a route like /items/:${param}.`;
      place.at('param').error(`no route has the parameter :${param}`, fix, { missing: ['routes'] });
    }
    if (jwt !== undefined && !config.jwt) {
      const fix = 'Add a top-level "jwt" with key, keyFile or jwks.';
      place.at('jwt').error('there is no key to verify tokens with', fix, { missing: ['jwt'] });
    }
    if (trusted && config.trustProxy.length === 0) {
      const fix = 'List your proxies, like "trustProxy: [10.0.0.0/8]".';
      place.at('trusted').error('no peer is trusted', fix, { missing: ['trustProxy'] });
    }
  }
}
