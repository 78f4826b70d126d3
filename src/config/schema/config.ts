import { z } from 'zod';
import { changeSchema, resourceSchema } from './changes.js';
import { corsSchema } from './cors.js';
import { errorsSchema } from './errors.js';
import { flagSchema, segmentSchema } from './flags.js';
import { jwtSchema } from './jwt.js';
import { linksSchema, publicUrlSchema } from './links.js';
import { attributeSchema, contextSchema, trustProxySchema } from './metadata.js';
import { metricSchema } from './metrics.js';
import { routeSchema } from './routes.js';
import {
  adminSchema,
  grpcSchema,
  limitsSchema,
  listenAddress,
  logSchema,
  shutdownSchema,
  stateSchema,
  tlsSchema,
} from './server.js';
import { silenceSchema } from './silence.js';
import { ruleSourceSchema } from './sources.js';
import { telemetrySchema } from './telemetry.js';
import { upstreamSchema } from './upstreams.js';
import { usageSchema } from './usage.js';
import { name } from './values.js';
import { versionsSchema } from './versions.js';
import { webhookSchema } from './webhooks.js';

function named<T extends z.ZodType>(
  entry: T,
  description: string,
): z.ZodDefault<z.ZodRecord<z.ZodString, T>> {
  return z.record(z.string(), entry).default({}).describe(description);
}

export const configSchema = z.strictObject({
  $schema: z.string().optional().describe('For editors. The gateway ignores it.'),
  listen: listenAddress.prefault('0.0.0.0:8080').describe('host:port for traffic.'),
  admin: adminSchema.prefault({}),
  trustProxy: trustProxySchema,
  publicUrl: publicUrlSchema.optional(),
  cors: corsSchema.optional().describe('The origins whose pages may call the API.'),
  errors: errorsSchema.optional().describe("The gateway's own errors, in the API's format."),
  grpc: grpcSchema.optional(),
  tls: tlsSchema.optional().describe('Serve traffic over TLS.'),
  shutdown: shutdownSchema.prefault({}),
  limits: limitsSchema.prefault({}),
  log: logSchema.prefault({}),
  telemetry: telemetrySchema.prefault({}),
  environment: name
    .default('production')
    .describe("This environment's name. It selects a flag's environments entry."),
  state: stateSchema.optional(),
  usage: usageSchema.prefault({}),
  upstreams: named(upstreamSchema, 'The services behind the gateway, by name.'),
  metadata: named(attributeSchema, 'The attributes of a request that rules can test, by name.'),
  context: contextSchema.prefault({}),
  jwt: jwtSchema.optional().describe('How bearer tokens are verified, for jwt sources.'),
  versions: versionsSchema.optional(),
  flags: named(flagSchema, 'Flags, by key.'),
  segments: named(segmentSchema, 'Groups of consumers that rules can share, by name.'),
  metrics: named(metricSchema, "What is measured for each consumer, for a rollout's guard, by name."),
  sources: z
    .array(ruleSourceSchema)
    .default([])
    .describe("Further flags, in LaunchDarkly's format. Earlier ones win."),
  webhooks: z.array(webhookSchema).default([]).describe('Where to post edits and rollout events.'),
  routes: z.array(routeSchema).default([]).describe('With no routes, every path goes to the only upstream.'),
  links: linksSchema,
  resources: named(resourceSchema, 'Where each kind of object appears in bodies, by name.'),
  changes: z.array(changeSchema).default([]).describe('What the API changed, oldest first.'),
  silence: z
    .array(silenceSchema)
    .default([])
    .describe('Warnings that this config means, each with a reason.'),
});

export type Config = z.output<typeof configSchema>;

/**
 * The config as an object in code. It has the keys of the YAML file.
 *
 * @example
 * const config: GateConfig = {
 *   versions: { supported: ['1.0.0', '2.0.0'] },
 *   flags: { 'offline-sync': { default: true } },
 * };
 * await createGate({ config });
 */
export type ConfigInput = z.input<typeof configSchema>;
