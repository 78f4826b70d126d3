import type { Place } from '../../../config/place.js';
import type { ChangeConfig } from '../../../config/schema/changes.js';
import type { Config } from '../../../config/schema/config.js';
import { foldHost } from '../../../http/reference.js';
import { compilePath, type Path } from '../../shape/path.js';
import type { Catalogue } from '../../versions/catalogue.js';

/** Where a response holds URLs, and what in the config can make one differ between caller and service. */
export interface LinkSettings {
  readonly headers: readonly { readonly name: string; readonly lowerName: string }[];
  readonly fields: readonly Path[];
  readonly publicUrl: URL | undefined;
  /** The hosts that the config names as the gateway's own, folded. */
  readonly hosts: readonly string[];
  /** The indexes of the versions, and the flags, whose changes move an endpoint or edit a query. */
  readonly versionIndexes: readonly number[];
  readonly flags: readonly string[];
}

export function compileLinkSettings(
  config: Config,
  catalogue: Catalogue | undefined,
  root: Place,
): LinkSettings {
  const named = config.links.flatMap((entry) => (typeof entry === 'string' ? [] : entry.header));
  const headers = new Map(
    [...named, 'Location', 'Content-Location', 'Link', 'Refresh'].map((name) => [name.toLowerCase(), name]),
  );
  const publicUrl = config.publicUrl === undefined ? undefined : new URL(config.publicUrl);
  // A wildcard says nothing of one host: *.example.com may cover a site that is not behind the gateway.
  const routeHosts = config.routes.flatMap(({ host }) =>
    host === undefined || host.startsWith('*') ? [] : host,
  );
  const changes = config.changes.filter(editsAddress);
  return {
    headers: [...headers].map(([lowerName, name]) => ({ name, lowerName })),
    fields: config.links.flatMap((entry, index) => {
      const path = typeof entry === 'string' && compilePath(entry, root.at('links', index));
      return path ? [path] : [];
    }),
    publicUrl,
    hosts: [...new Set([publicUrl?.host ?? [], routeHosts].flat().map(foldHost))],
    versionIndexes: changes.flatMap(({ since }) =>
      since === undefined ? [] : (catalogue?.find(since)?.index ?? []),
    ),
    flags: [...new Set(changes.flatMap(({ flag }) => flag ?? []))],
  };
}

function editsAddress({ ops }: ChangeConfig): boolean {
  return ops.some(
    ({ moved, query, rename }) =>
      moved ?? query ?? [rename?.from, rename?.to].every((side) => typeof side === 'object'),
  );
}
