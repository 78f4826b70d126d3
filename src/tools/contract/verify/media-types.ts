import type { Content } from '../../../core/openapi/endpoints.js';
import type { BodySchema } from './message.js';
import { formatFor } from './reshaping.js';

/** A `requestBody` without `content` still says whether a body is needed. */
export function bodiesOf(content: Content, isRequired: boolean): BodySchema[] {
  if (content.size === 0) return [{ mediaType: '*/*', schema: {}, isRequired }];
  return [...content].map(([mediaType, schema]) => ({ mediaType, schema, isRequired }));
}

/** The most specific of `bodies` that covers a media type. */
export function bodyFor(type: string, bodies: readonly BodySchema[]): BodySchema | undefined {
  const ranges = [type, type.replace(/\/.*/, '/*'), '*/*'];
  return ranges.flatMap((range) => bodies.find(({ mediaType }) => mediaType === range) ?? [])[0];
}

/** The bodies that a caller who reads `expected` may get. For a range, that is each one that is reshaped. */
export function answersFor(expected: BodySchema, bodies: readonly BodySchema[]): BodySchema[] {
  const exact = bodyFor(expected.mediaType, bodies);
  if (exact) return [exact];
  const covered = bodies.filter(({ mediaType }) => bodyFor(mediaType, [expected]));
  const reshaped = covered.filter(({ mediaType }) => formatFor(mediaType, 'response'));
  return reshaped.length > 0 ? reshaped : covered.slice(0, 1);
}

/** The operation that renames a media type in a header, for a fix. */
export function mapOfTypes(header: string, from: string, to: string): string {
  return `\`header: { values: { name: ${header}, map: { ${from}: ${to} } } }\``;
}
