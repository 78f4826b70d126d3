import { z } from 'zod';
import { number, parsed, size, text } from './values.js';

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

export const adminSchema = z.strictObject({
  listen: listenAddress
    .prefault('127.0.0.1:9464')
    .describe('host:port for health checks and metrics. Keep it off the public network.'),
});

const positiveSize = size.refine(
  (bytes) => bytes > 0,
  'a limit of 0 refuses everything. Write a size like 10mb.',
);

export const limitsSchema = z.strictObject({
  body: positiveSize.prefault('10mb').describe('The largest body, decoded, that is read or reshaped.'),
  depth: number(z.number().int().min(1).max(1000))
    .default(200)
    .describe('The deepest JSON nesting in a body that is read or reshaped.'),
  memory: positiveSize
    .prefault('256mb')
    .describe('All bodies held for reshaping at one time. Requests beyond it get 503.'),
});

export const logSchema = z.strictObject({
  level: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
});

export const stateSchema = z.strictObject({
  dir: text.optional().describe('The directory for what the gateway stores.'),
});

export type Limits = z.output<typeof limitsSchema>;
