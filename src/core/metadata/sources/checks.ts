import { type Place, suggest } from '../../../config/place.js';
import type { Config } from '../../../config/schema/config.js';
import type { SourceConfig } from '../../../config/schema/metadata.js';

/* Some kinds of source need another section of the config. `place` is that of the whole entry. */

export function checkHeader({ trusted }: SourceConfig, { trustProxy }: Config, place: Place): void {
  if (!trusted || trustProxy.length > 0) return;
  const fix = 'List your proxies, like "trustProxy: [10.0.0.0/8]".';
  place.at('trusted').error('no peer is trusted', fix, { missing: ['trustProxy'] });
}

export function checkParam({ param = '' }: SourceConfig, { routes }: Config, place: Place): void {
  const parts = routes.flatMap(({ match }) => match.parts);
  const names = new Set(parts.filter(({ literal }) => literal === undefined).map(({ text }) => text));
  if (names.has(param)) return;
  const fix = names.size > 0 ? suggest(param, [...names]) : `Add a route like /items/:${param}.`;
  place.at('param').error(`no route has the parameter :${param}`, fix, { missing: ['routes'] });
}

export function checkJwt(_entry: SourceConfig, { jwt }: Config, place: Place): void {
  if (jwt) return;
  const fix = 'Add a top-level "jwt" with key, keyFile or jwks.';
  place.at('jwt').error('there is no key to verify tokens with', fix, { missing: ['jwt'] });
}
