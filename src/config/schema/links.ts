import { z } from 'zod';
import { headerName, name } from './values.js';

export const linksSchema = z
  .array(z.union([name, z.strictObject({ header: headerName })]))
  .default([])
  .describe('Response fields, like _links.*.href, and further headers that hold URLs of this API.');

export const publicUrlSchema = z
  .string()
  .refine(
    (text) => /^https?:\/\/[^/?#@\s]+\/?$/i.test(text) && URL.canParse(text),
    'this is not an origin. Write it like https://api.example.com, with no path.',
  )
  .describe("The origin at which callers reach the gateway, for links. The default is each request's own.");
