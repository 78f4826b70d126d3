import type { ConfigFiles } from '../../config/files.js';
import type { Place } from '../../config/place.js';
import type { Config } from '../../config/schema/config.js';
import type { Outline } from '../shape/site.js';
import type { Versions } from '../versions/versions.js';
import { Contents } from './contents.js';
import { loadDocument } from './load.js';
import type { NewestDocument } from './newest-document.js';
import { SchemaOutline } from './outlines.js';
import { warnOfEndpoint, warnOfUnknownNames } from './unknown-names.js';

/* The warnings that `check` draws from the OpenAPI documents. */

export async function reviewAgainstDocuments(
  { config, files, versions }: { config: Config; files: ConfigFiles; versions: Versions | undefined },
  newest: NewestDocument,
  root: Place,
): Promise<void> {
  if (root.findings.some(({ severity }) => severity === 'error')) return;
  for (const [name, { schema }] of Object.entries(config.resources))
    if (schema !== undefined) warnOfLookAlikes(schema, newest, root.at('resources', name, 'schema'));

  const all = versions?.catalogue.all ?? [];
  const contents: (Contents | undefined)[] = [];
  for (const {
    config: { openapi },
  } of all)
    contents.push(
      openapi === undefined ? undefined : new Contents(await loadDocument(files, openapi), newest.paths),
    );
  for (const [index, { label }] of all.entries()) {
    const [before, after] = [contents[index - 1], contents[index]];
    if (!before || !after) continue;
    const changes = [...config.changes.entries()].filter(
      ([, { since }]) => since !== undefined && versions?.catalogue.find(since)?.index === index,
    );
    const step = {
      documents: [before, after],
      name: `neither ${all[index - 1]?.label} nor ${label}`,
      config,
    };
    warnOfUnknownNames(
      changes.map(([at, change]) => ({ change, place: root.at('changes', at) })),
      step,
    );
  }
  // `at` is about the newest shape, but may name an endpoint that only older versions have.
  const known = contents.filter((each) => each !== undefined);
  if (known.length < contents.length) return;
  for (const [name, { at = [] }] of Object.entries(config.resources)) {
    for (const [index, { route }] of at.entries()) {
      if (known.every((each) => each.endpointsOn(route).length === 0))
        warnOfEndpoint(route, "no version's document", root.at('resources', name, 'at', index, 'route'));
    }
  }
}

function warnOfLookAlikes(name: string, newest: NewestDocument, place: Place): void {
  const outlines = new Set<Outline>(newest.occurrences(name).map(({ outline }) => outline));
  if (outlines.size === 0) {
    place.warn(
      'unused-schema',
      `no request or response of ${newest.document.file} holds ${name}`,
      'Name the schema that the endpoints use. If only webhooks carry it, silence this warning.',
    );
  }
  const others = new Set<string>();
  for (const outline of outlines) {
    for (const { sites } of outline.cases)
      for (const site of sites) if (site.outline) outlines.add(site.outline);
    for (const each of outline instanceof SchemaOutline ? outline.lookAlikes : [])
      others.add(each.name ?? 'an inline schema');
  }
  if (others.size === 0) return;
  place.warn(
    'ambiguous-schema',
    `in a union, nothing tells ${[...others].join(' or ')} from ${name}, so this resource's changes apply to both`,
    'Give the union a discriminator, or limit the operations with when.',
  );
}
