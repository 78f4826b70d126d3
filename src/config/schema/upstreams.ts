import { z } from 'zod';
import { duration, name, text } from './values.js';

function isUpstreamUrl(value: string): boolean {
  const url = URL.parse(value);
  return (
    url !== null &&
    /^https?:$/.test(url.protocol) &&
    !(url.username || url.password || url.search || url.hash)
  );
}

// The message leaves the value out: it may hold a password.
const upstreamUrl = z
  .string()
  .refine(
    isUpstreamUrl,
    'this is not an upstream URL. Write it like http://127.0.0.1:4001, with no credentials and no query.',
  );

/** A duration that fits a Node timer, which holds 32 bits of milliseconds. */
export const timeout = duration.refine(
  (milliseconds) => milliseconds < 2 ** 31,
  'it is too long. Use at most 24d.',
);

const tlsSchema = z
  .strictObject({
    ca: name.optional().describe('A PEM file of the authorities to trust, in place of the usual ones.'),
    cert: name.optional().describe("A PEM file with the gateway's client certificate."),
    key: name.optional().describe('A PEM file with the key of that certificate.'),
    serverName: name
      .optional()
      .describe("The name that the upstream's certificate must have. Default: the URL's host."),
  })
  .refine(
    ({ cert, key }) => (cert === undefined) === (key === undefined),
    'cert and key go together. Add the other.',
  );

const upstreamObject = z
  .strictObject({
    url: upstreamUrl
      .optional()
      .describe('Where to forward to. A path in it is put in front of each request path.'),
    urls: z
      .array(upstreamUrl)
      .min(1)
      .optional()
      .describe('In place of url: several, used in turn. One that fails is left out for a while.'),
    speaks: text.optional().describe('The API version that it speaks. The default is the newest.'),
    connectTimeout: timeout.prefault('5s').describe('How long a new connection may take.'),
    timeout: timeout
      .prefault('30s')
      .describe('How long it may take to send its response headers. 0 is no limit.'),
    idleTimeout: timeout.prefault('5m').describe('How long its response body may pause. 0 is no limit.'),
    preserveHost: z.boolean().default(false).describe("Send the caller's Host, not the URL's."),
    tls: tlsSchema.optional(),
  })
  .refine(
    ({ url, urls }) => (url === undefined) !== (urls === undefined),
    'an upstream has either url or urls. Give one of them.',
  )
  .transform(({ url, urls, ...rest }) => ({ ...rest, urls: [...new Set(urls ?? [url as string])] }));

export const upstreamSchema = z.union([
  upstreamUrl.transform((url) => upstreamObject.parse({ url })),
  upstreamObject,
]);

export type UpstreamConfig = z.output<typeof upstreamObject>;
