import { z } from 'zod';
import { compareSchema } from './compare.js';
import { modelRouteSchema } from './model-route.js';
import { name, routePattern } from './values.js';

const upstreamByFlag = z.strictObject({
  flag: name.describe("The flag's value, or its entry in map, names the upstream."),
  fallback: name.optional().describe('The upstream when the flag names none.'),
  map: z.record(z.string(), name).optional().describe('Flag values to upstream names.'),
});

export const routeSchema = z.strictObject({
  id: name.optional().describe('The metric label. The default is the pattern.'),
  match: routePattern.describe('Like /api/* or GET /api/widgets/:id. The first matching route wins.'),
  host: name
    .refine(
      (host) => /^(\*\.)?[\w.-]+$|^\[[\da-f:.]+\]$/i.test(host),
      'this is not a host. Write it like api.example.com or *.example.com, with no port.',
    )
    .optional()
    .describe('Match only requests for this host. *.example.com is any host below that.'),
  rewrite: routePattern
    .refine(({ method }) => method === undefined, 'rewrite is only a path. Remove the method.')
    .optional()
    .describe('The path sent upstream, with the parameters and * of match.'),
  upstream: z.union([name, upstreamByFlag]).optional().describe('Optional when there is only one upstream.'),
  require: name.optional().describe('A flag that must be true, else the caller gets 404.'),
  forward: z.array(name).default([]).describe('Flags sent upstream in the Versiongate-Flags header.'),
  compare: compareSchema
    .optional()
    .describe('Also send some requests to another upstream, and compare the answers.'),
  model: modelRouteSchema.optional().describe('A flag chooses the model, its parameters and the prompt.'),
  versioned: z
    .boolean()
    .default(true)
    .describe('false turns version handling off, for docs and static files.'),
});

export type RouteConfig = z.output<typeof routeSchema>;
