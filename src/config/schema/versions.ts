import { z } from 'zod';
import { versionSourceSchema } from './metadata.js';
import { name, parsed, routePattern, text } from './values.js';

/** A date means its first instant in UTC. A time needs a zone: replicas must agree on when a version ends. */
function parseInstant(value: string): number | undefined {
  const [, day] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/i.exec(value) ?? [];
  const instant = Date.parse(value);
  if (day === undefined || Number.isNaN(instant)) return undefined;
  // Date.parse rolls February 30 over into March.
  return new Date(day).toISOString().startsWith(day) ? instant : undefined;
}

const instant = parsed(parseInstant, 'a date', 'Write it like 2025-06-01 or 2025-06-01T12:00:00Z.');

const link = z
  .string()
  .refine(
    (value) => /^[!#-;=?-~]+$/.test(value) && (value.startsWith('/') || URL.canParse(value)),
    'this is not a link. Write a URL or a path, with spaces and non-ASCII characters percent-encoded.',
  );

const acceptedBreak = z
  .strictObject({
    route: routePattern.optional().describe('The endpoints, by their old address. Default: all.'),
    field: name.optional().describe('The field as verify names it, like data.*.price or Widget.price.'),
    reason: name.describe('Why callers can live with it.'),
  })
  .refine(
    ({ route, field }) => route !== undefined || field !== undefined,
    'it would accept every break. Add route, field or both.',
  );

const supportedObject = z.strictObject({
  version: text,
  deprecated: instant.optional().describe('Sent to its callers in the Deprecation header.'),
  sunset: instant.optional().describe('Sent in the Sunset header. From then on its callers get 410.'),
  link: link.optional().describe('The migration guide, sent in the Link header.'),
  afterSunset: z
    .enum(['refuse', 'serve'])
    .default('refuse')
    .describe('With serve, the sunset is only announced.'),
  brownouts: z
    .array(z.strictObject({ from: instant, to: instant }))
    .default([])
    .describe('Windows in which its callers get 410, as a rehearsal of the sunset.'),
  openapi: name.optional().describe('Its OpenAPI document, relative to the config.'),
  accept: z.array(acceptedBreak).optional().describe('Known breaks, which "versiongate verify" lets pass.'),
});

export const versionsSchema = z.strictObject({
  scheme: z
    .enum(['semver', 'date', 'list'])
    .default('semver')
    .describe('With list, versions are any names, listed oldest first.'),
  from: z
    .array(versionSourceSchema)
    .default([{ header: 'X-API-Version' }])
    .describe('Where callers put the version. The first header also carries it in responses.'),
  supported: z
    .array(z.union([text.transform((version) => supportedObject.parse({ version })), supportedObject]))
    .min(1, 'no version is listed. List them like [1.0.0, 2.0.0], or remove "versions".'),
  default: z
    .union([text, z.strictObject({ flag: name, fallback: text.optional() })])
    .optional()
    .describe('The version of callers who send none, or a flag that names it. The default is the oldest.'),
  match: z
    .enum(['nearest', 'exact'])
    .default('nearest')
    .describe('Whether an unlisted version gets the nearest earlier one, or 400.'),
  onInvalid: z
    .enum(['default', 'reject'])
    .default('default')
    .describe('Whether an unreadable version gets the default one, or 400.'),
});

export type AcceptConfig = z.output<typeof acceptedBreak>;
export type SupportedConfig = z.output<typeof supportedObject>;
export type VersionsConfig = z.output<typeof versionsSchema>;
