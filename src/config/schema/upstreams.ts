import { z } from 'zod';
import { duration, text } from './values.js';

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

const upstreamObject = z.strictObject({
  url: upstreamUrl.describe('Where to forward to. A path in it is put in front of each request path.'),
  speaks: text.optional().describe('The API version that it speaks. The default is the newest.'),
  timeout: duration.prefault('30s').describe('How long it may take to send its response headers.'),
});

export const upstreamSchema = z.union([
  upstreamUrl.transform((url) => upstreamObject.parse({ url })),
  upstreamObject,
]);

export type UpstreamConfig = z.output<typeof upstreamObject>;
