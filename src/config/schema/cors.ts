import { z } from 'zod';
import { duration, headerName, parsed } from './values.js';

const origin = parsed(
  (value) =>
    value === '*' ? value : /^[a-z][\w+.-]*:\/\/[^/?#*\s]+(?=\/?$)/i.exec(value)?.[0].toLowerCase(),
  'an origin',
  'Write it like https://app.example.com, with no path, or "*" for any.',
);

const corsObject = z
  .strictObject({
    origins: z.array(origin).min(1).describe('The origins whose pages may call the API.'),
    credentials: z.boolean().default(false).describe('Let those pages send cookies.'),
    expose: z.array(headerName).default([]).describe('Further response headers that those pages may read.'),
    maxAge: duration.prefault('10m').describe('How long a browser may remember a preflight.'),
  })
  .refine(
    ({ origins, credentials }) => !(credentials && origins.includes('*')),
    'with credentials, "*" lets any site act as a signed-in user. List the origins.',
  );

export const corsSchema = z.union([
  z
    .array(origin)
    .min(1)
    .transform((origins) => corsObject.parse({ origins })),
  corsObject,
]);

export type CorsConfig = z.output<typeof corsObject>;
