import type { ContextConfig } from '../../../config/schema/metadata.js';
import type { Metadata } from '../../metadata/metadata.js';
import type { RequestMetadata } from '../../metadata/request-metadata.js';

/** A template's `ldctx`: the request's attributes without the secret ones, and each further context by its kind. */
export function templateContext(
  { context, isKeySecret }: RequestMetadata,
  metadata: Metadata,
  { kind: ownKind, also }: ContextConfig,
): Record<string, unknown> {
  const isHidden = (name: string): boolean =>
    metadata.isSecret(name) ||
    (name === 'key' && isKeySecret) ||
    (name === 'path' && metadata.hasSecretInPath);
  const own = Object.fromEntries(Object.entries(context).filter(([name]) => !isHidden(name)));
  const kinds = Object.entries(also);
  if (kinds.length === 0) return own;

  // A kind often has the name of the attribute that is its key. Both {{ldctx.org}} and {{ldctx.org.key}} must work.
  const member = (kind: string, attributes: object): [string, object] => [
    kind,
    { ...attributes, toString: () => String(own[kind] ?? '') },
  ];
  const further = kinds
    .filter(([, { key }]) => context[key] !== undefined)
    .map(([kind, { key, attributes }]) =>
      member(kind, {
        ...Object.fromEntries(attributes.map((name) => [name, own[name]])),
        kind,
        key: own[key],
      }),
    );
  return { ...own, ...Object.fromEntries([member(ownKind, own), ...further]) };
}
