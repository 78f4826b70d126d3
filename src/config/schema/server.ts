import { z } from 'zod';
import { timeout } from './upstreams.js';
import { name, number, parseDuration, parsed, size, text } from './values.js';

export interface ListenAddress {
  host: string;
  port: number;
}

function parseListen(address: string): ListenAddress | undefined {
  const [, bracketed, host, port] = /^(?:\[([\da-f:.]+)\]:|([\w.-]*):)?(\d{1,5})$/i.exec(address) ?? [];
  if (port === undefined || Number(port) > 65_535) return undefined;
  return { host: bracketed ?? (host || '0.0.0.0'), port: Number(port) };
}

export const listenAddress = parsed(
  parseListen,
  'an address',
  'Write host:port, like 0.0.0.0:8080 or "[::1]:8080".',
);

const tokenSchema = z.strictObject({
  name: name.describe('Who holds it, for the audit log.'),
  role: z.enum(['reader', 'writer', 'admin']),
  // The error message must not quote the token.
  token: text
    .transform((token) => token.trim())
    .refine(
      (token) => /^[!-~]+$/.test(token),
      'a token is printable ASCII with no spaces. Check that it is not empty.',
    ),
});

export const adminSchema = z.strictObject({
  tokens: z
    .array(tokenSchema)
    .default([])
    .refine(
      (tokens) => new Set(tokens.map(({ token }) => token)).size === tokens.length,
      'two entries have the same token. Give each its own.',
    )
    .describe('Who may use the API and the dashboard. With none, they are read-only and local.'),
  listen: listenAddress
    .prefault('127.0.0.1:9464')
    .describe(
      'host:port for health checks, metrics, the API and the dashboard. Keep it off the public network.',
    ),
});

const positiveSize = size.refine(
  (bytes) => bytes > 0,
  'a limit of 0 refuses everything. Write a size like 10mb.',
);

const positiveTimeout = timeout.refine(
  (milliseconds) => milliseconds > 0,
  'it cannot be 0. Write a duration like 10s.',
);

export const limitsSchema = z.strictObject({
  body: positiveSize.prefault('10mb').describe('The largest body, decoded, that is read or reshaped.'),
  depth: number(z.number().int().min(1).max(1000))
    .default(200)
    .describe('The deepest JSON nesting in a body that is read or reshaped.'),
  memory: positiveSize
    .prefault('256mb')
    .describe('All bodies held at one time, with the memory to reshape them. Requests beyond it get 503.'),
  head: positiveSize
    .prefault('16kb')
    .describe('The largest request line and headers together. Beyond it: 431.'),
  headTimeout: positiveTimeout
    .prefault('10s')
    .describe("How long a request's headers may take to arrive. Beyond it: 408."),
  idleTimeout: timeout
    .prefault('60s')
    .describe('How long a caller may pause in sending or reading a body. 0 is no limit.'),
  keepAlive: positiveTimeout
    .prefault('90s')
    .describe("How long an unused connection stays open. Keep it above your load balancer's."),
});

export const logSchema = z.strictObject({
  level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
  requests: z.boolean().default(false).describe('Log a line for each request.'),
});

export const tlsSchema = z.strictObject({
  cert: name.describe('A PEM file with the certificate, then its intermediates.'),
  key: name.describe('A PEM file with its key.'),
});

export const grpcSchema = z.strictObject({
  listen: listenAddress.describe('host:port for gRPC calls. It uses TLS if tls is set.'),
});

export const shutdownSchema = z.strictObject({
  delay: timeout
    .prefault('0s')
    .describe('How long to serve on after readiness fails, while load balancers catch up.'),
  timeout: timeout.prefault('25s').describe('How long open requests then have to finish.'),
});

function isRedisUrl(url: string): boolean {
  try {
    const { hostname, pathname, username, password } = new URL(url);
    decodeURIComponent(`${username}:${password}`);
    return /^rediss?:\/\//.test(url) && hostname !== '' && /^(\/\d*)?$/.test(pathname);
  } catch {
    return false;
  }
}

function parseWait(wait: string): number | undefined {
  if (wait === 'forever') return Number.POSITIVE_INFINITY;
  const milliseconds = parseDuration(wait);
  return milliseconds !== undefined && milliseconds < 2 ** 31 ? milliseconds : undefined;
}

export const stateSchema = z
  .strictObject({
    dir: text.optional().describe('The directory for what the gateway stores.'),
    redis: text
      // The message leaves the value out, since it may hold a password.
      .refine(isRedisUrl, 'this is not a Redis URL. Write redis://host:6379/0, or rediss:// for TLS.')
      .optional()
      .describe('The URL of a Redis that replicas share, instead of a directory.'),
    prefix: name.optional().describe('What keys in Redis begin with. The default is versiongate.'),
    wait: parsed(parseWait, 'a time to wait', 'Write a duration of at most 24d, like 10s, or forever.')
      .optional()
      .describe(
        'How long readiness waits for the store to answer: a duration, or forever. The default is 2s.',
      ),
  })
  .refine(({ dir, redis }) => dir === undefined || redis === undefined, 'give dir or redis, not both.')
  .refine(({ prefix, redis }) => prefix === undefined || redis !== undefined, 'prefix needs redis.');

export type Limits = z.output<typeof limitsSchema>;
