import { z } from 'zod';
import { duration, name, text } from './values.js';

// The messages leave the value out: it may hold a secret.
export const httpUrl = z
  .string()
  .refine(
    (value) => /^https?:$/.test(URL.parse(value)?.protocol ?? ''),
    'this is not a URL. Start it with https:// or http://.',
  );

const headerValue = text
  .transform((value) => value.trim())
  .refine(
    (value) => /^[ -~]+$/.test(value),
    'this cannot be sent in a header. Use printable ASCII, and check that it is not empty.',
  );

const period = duration.refine(
  (milliseconds) => milliseconds >= 10 && milliseconds <= 86_400_000,
  'it is out of range. Use 10ms to 1d.',
);

const launchDarklySchema = z.strictObject({
  sdkKey: headerValue.describe("The environment's server-side SDK key."),
  streamUrl: httpUrl
    .default('https://stream.launchdarkly.com')
    .describe("LaunchDarkly's stream host, or a Relay Proxy."),
  timeout: period.prefault('10s').describe('How long to wait for a connection and its response headers.'),
  readTimeout: period
    .prefault('5m')
    .describe('How long a stream may be silent. Heartbeats come every 3 minutes.'),
});

/** One key for each kind of source. Each needs a row in runtime/sources/table.ts. */
const kinds = {
  file: name.optional().describe("A JSON or YAML file in LaunchDarkly's format."),
  url: httpUrl.optional().describe('A URL that serves such a file.'),
  launchdarkly: launchDarklySchema.optional().describe('A stream from LaunchDarkly or its Relay Proxy.'),
};

export type SourceKind = keyof typeof kinds;
export const SOURCE_KINDS = Object.keys(kinds) as SourceKind[];

export const ruleSourceSchema = z
  .strictObject({
    name: name.optional().describe('The label in metrics and logs. The default is its kind.'),
    ...kinds,
    headers: z
      .record(
        z.string().regex(/^[\w-]+$/, 'this is not a header name. Use letters, digits and hyphens.'),
        headerValue,
      )
      .optional()
      .describe('With url: request headers.'),
    interval: period
      .optional()
      .describe('With url: the time between polls, unless the response has a max-age. Default: 30s.'),
    timeout: period.optional().describe('With url: how long it may be silent. Default: 10s.'),
  })
  .refine(
    (source) => SOURCE_KINDS.filter((kind) => source[kind] !== undefined).length === 1,
    `a source names exactly one of ${SOURCE_KINDS.join(', ')}. Write each as its own list item.`,
  )
  .refine(
    ({ url, headers, interval, timeout }) =>
      url !== undefined || (headers ?? interval ?? timeout) === undefined,
    'headers, interval and timeout go only with url. Remove them.',
  );

export type RuleSourceConfig = z.output<typeof ruleSourceSchema>;
export type LaunchDarklyConfig = z.output<typeof launchDarklySchema>;

/** Each source's label: its name, else its kind, numbered from the second of a kind on. */
export function sourceNames(sources: readonly RuleSourceConfig[]): string[] {
  const taken = new Set<string>();
  return sources.map((source) => {
    const base = source.name ?? (SOURCE_KINDS.find((kind) => source[kind] !== undefined) as string);
    let label = base;
    for (let count = 2; taken.has(label); count++) label = `${base}-${count}`;
    taken.add(label);
    return label;
  });
}
