import type { OpaqueKeyword, Variant } from '../../../core/openapi/schema.js';
import type { Mismatch } from './mismatch.js';

/** Keywords like `not` and `if` are known to hold only where both sides have the very same. */
export function compareOpaque(sent: Variant, accepted: Variant): Mismatch[] {
  const lacks = ({ opaque = [] }: Variant, { keyword, digest }: OpaqueKeyword): boolean =>
    !opaque.some((each) => each.keyword === keyword && each.digest === digest);
  const unmatched = [
    ...(accepted.opaque ?? []).filter((each) => lacks(sent, each)),
    ...(sent.opaque ?? []).filter((each) => each.widens && lacks(accepted, each)),
  ];
  return [...new Map(unmatched.map((each) => [each.keyword, each])).values()].map(
    ({ keyword, forbidden }) => ({
      kind: 'undecided',
      certainty: 'possible',
      variant: sent,
      sent: `the two versions differ in "${keyword}"`,
      witnesses: (forbidden?.variants ?? [])
        .filter(({ type }) => type === sent.type)
        .map((each) => ({
          ...each,
          properties: new Map([...(sent.properties ?? []), ...(each.properties ?? [])]),
        })),
    }),
  );
}
