import type { ConfigFiles } from '../../config/files.js';
import type { Place } from '../../config/place.js';
import type { UpstreamConfig } from '../../config/schema/upstreams.js';
import { type Credentials, loadCredentials } from '../../config/tls.js';
import { foldHost } from '../../http/reference.js';
import type { Catalogue } from '../versions/catalogue.js';
import type { Version } from '../versions/version.js';

export interface Upstream {
  readonly name: string;
  readonly config: UpstreamConfig;
  /** The folded host and the base path of each of its URLs, longest base path first. */
  readonly sites: readonly { readonly host: string; readonly basePath: string }[];
  readonly credentials: Credentials | undefined;
  /** The API version that the upstream speaks. Undefined when the config has no versions. */
  readonly speaks: Version | undefined;
}

export async function compileUpstreams(
  configs: Readonly<Record<string, UpstreamConfig>>,
  catalogue: Catalogue | undefined,
  files: ConfigFiles,
  root: Place,
): Promise<Map<string, Upstream>> {
  const upstreams = new Map<string, Upstream>();
  for (const [name, config] of Object.entries(configs)) {
    let speaks = catalogue?.newest;
    if (config.speaks !== undefined) {
      const place = root.at('upstreams', name, 'speaks');
      if (catalogue) speaks = catalogue.require(config.speaks, place);
      else place.unknown('version', config.speaks, []);
    }
    const tlsPlace = root.at('upstreams', name, 'tls');
    if (config.tls && !config.urls.every((url) => /^https:/i.test(url))) {
      tlsPlace.error('this upstream is reached without TLS', 'Start its URLs with https://, or remove tls.', {
        onKey: true,
      });
    }
    const credentials = config.tls && (await loadCredentials(config.tls, files, tlsPlace));
    upstreams.set(name, { name, config, sites: sitesOf(config), credentials, speaks });
  }
  return upstreams;
}

function sitesOf({ urls }: UpstreamConfig): Upstream['sites'] {
  return urls
    .map((url) => new URL(url))
    .map(({ host, pathname }) => ({ host: foldHost(host), basePath: pathname.replace(/\/+$/, '') }))
    .sort((a, b) => b.basePath.length - a.basePath.length);
}
