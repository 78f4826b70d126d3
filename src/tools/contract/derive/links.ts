import { unescape as percentDecode } from 'node:querystring';
import { METHODS } from '../../../core/openapi/endpoints.js';
import { pointerText } from '../../../core/shape/patch/pointer.js';
import { listOf, type Mapping, mappingOf, mapValues, withKeys } from './exact.js';
import { referenceTo, transform } from './structure.js';

/* Links and tags refer to operations, which an old version may lack or have elsewhere. */

/** By an operation's pointer in the newest document, like `#/paths/~1orders/get`: its pointer in the derived one. */
export type Pointers = ReadonlyMap<string, string>;

export function pointerTo(path: string, method: string): string {
  return `#${pointerText(['paths', path, method.toLowerCase()])}`;
}

/** `document` with its links at the old addresses, and without those to operations that it lacks. */
export function withOldLinks(document: Mapping, newest: Mapping, pointers: Pointers): Mapping {
  const lostIds = lost(document, newest, ({ operationId }) => [operationId]);
  const lostLinks = new Set<unknown>();
  const relinked = (entry: unknown): unknown => {
    const link = mappingOf(entry);
    if (lostIds.has(link.operationId) || lostLinks.has(link.$ref)) return undefined;
    const pointer = percentDecode(`${link.operationRef}`);
    if (!pointer.startsWith('#/paths/')) return entry;
    const old = pointers.get(pointer);
    return old === pointer ? entry : old && { ...link, operationRef: old };
  };
  for (const [name, link] of Object.entries(mappingOf(mappingOf(document.components).links)))
    if (!relinked(link)) lostLinks.add(referenceTo('links', name));
  return transform(document, 'document', (copy, kind) =>
    kind === 'links*' ? withKeys({}, mapValues(copy, relinked)) : copy,
  ) as Mapping;
}

/** `document` without the tags whose operations all came later. */
export function withOldTags(document: Mapping, newest: Mapping): Mapping {
  const lostTags = lost(document, newest, ({ tags }) => listOf(tags));
  if (lostTags.size === 0) return document;
  const kept = (tags: unknown): unknown[] =>
    listOf(tags).filter((tag) => !lostTags.has(mappingOf(tag).name ?? tag));
  const { tags, 'x-tagGroups': groups } = document;
  return withKeys(document, {
    tags: tags && kept(tags),
    'x-tagGroups':
      groups &&
      listOf(groups)
        .map(mappingOf)
        .map((group) => ({ ...group, tags: kept(group.tags) })),
  });
}

/** The names that some operation of `newest` has, and none of `document`. */
function lost(document: Mapping, newest: Mapping, namesOf: (operation: Mapping) => unknown[]): Set<unknown> {
  const namesIn = ({ paths }: Mapping): unknown[] =>
    Object.values(mappingOf(paths)).flatMap((item) =>
      METHODS.flatMap((method) => namesOf(mappingOf(mappingOf(item)[method]))),
    );
  const kept = new Set([undefined, ...namesIn(document)]);
  return new Set(namesIn(newest).filter((name) => !kept.has(name)));
}
