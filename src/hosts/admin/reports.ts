import { json, Router } from 'express';
import { z } from 'zod';
import { usageWindow } from '../../config/schema/usage.js';
import { parsed } from '../../config/schema/values.js';
import { describeFlag } from '../../core/rules/describe.js';
import type { Flag } from '../../core/rules/model.js';
import { variationName } from '../../core/rules/outcome.js';
import { Refusal } from '../../http/refusal.js';
import type { Gateway } from '../../runtime/gateway/gateway.js';
import { flagUsage } from '../../runtime/usage/flag-status.js';
import { usageReport } from '../../runtime/usage/report.js';
import type { FlagUsage, UsageReport } from '../../runtime/usage/report-types.js';
import { explain } from '../../tools/explain/explain.js';
import type { FlagList, Overview, Split, User } from './api-types.js';
import { auditLog } from './audit-log.js';
import { readUsage, validate } from './requests.js';

const MAX_PER_PAGE = 10_000;
const MAX_AUDIT_ENTRIES = 1000;

export const wholeNumber = (max: number): z.ZodType<number, string | number> =>
  parsed(
    (text) => (/^\d+$/.test(text) && Number(text) <= max ? Number(text) : undefined),
    'allowed here',
    `Use a whole number up to ${max}.`,
  );

const usageQuery = z.strictObject({
  window: usageWindow.optional(),
  version: z.string().optional(),
  focus: z.string().optional(),
  consumer: z.string().optional(),
  route: z.string().optional(),
  limit: wholeNumber(MAX_PER_PAGE).default(100),
  offset: wholeNumber(Number.MAX_SAFE_INTEGER).default(0),
});

const auditQuery = z.strictObject({
  limit: wholeNumber(MAX_AUDIT_ENTRIES).default(100),
  before: wholeNumber(Number.MAX_SAFE_INTEGER).default(Number.MAX_SAFE_INTEGER),
});

const explainBody = z.strictObject({
  method: z
    .string()
    .regex(/^[A-Za-z-]+$/, 'this is not a method. Write it like GET.')
    .default('GET'),
  url: z.string(),
  headers: z.record(z.string(), z.string()).default({}),
  address: z.string().default('127.0.0.1'),
  body: z.string().optional(),
  response: z
    .strictObject({
      status: z.number().int().min(200).max(599).default(200),
      headers: z.record(z.string(), z.string()).default({}),
      body: z.string().default(''),
    })
    .optional(),
});

/** The read-only API, below `/api`. */
export function reports(gateway: Gateway): Router {
  const router = Router();
  let lastReport: Promise<unknown> = Promise.resolve();

  router.get('/overview', (_request, response) => {
    response.json(overviewOf(gateway, response.locals.user));
  });

  router.get('/usage', async (request, response) => {
    const { snapshot, store, usage } = gateway;
    const { version: asked, ...query } = validate(usageQuery, withoutEmpty(request.query));
    const version = asked === undefined ? undefined : snapshot.versions?.catalogue.find(asked);
    if (asked !== undefined && !version)
      throw new Refusal('invalid-request', `The config lists no version ${JSON.stringify(asked)}.`);
    const read = (): Promise<UsageReport> =>
      usageReport(store, snapshot, { ...query, version, unstored: usage?.problem });
    // A report holds every consumer in memory, so build one at a time, and skip it if the client has
    // disconnected.
    const report = lastReport.then(async () => {
      if (!request.socket.destroyed) response.json(await readUsage(gateway, read));
    });
    lastReport = report.catch(() => {});
    await report;
  });

  router.get('/flags', async (_request, response) => {
    response.json(await flagsOf(gateway));
  });

  router.get('/audit', async (request, response) => {
    const { limit, before } = validate(auditQuery, withoutEmpty(request.query));
    response.json(auditLog(await gateway.steering.journal.entries(({ date }) => date < before, limit)));
  });

  router.post('/explain', json({ limit: '1mb' }), async (request, response) => {
    const { method, headers, response: sample, ...rest } = validate(explainBody, request.body ?? {});
    const assumed: Record<string, string> = rest.body ? { 'content-type': 'application/json' } : {};
    response.json(
      await explain(gateway.snapshot, {
        ...rest,
        method: method.toUpperCase(),
        headers: { ...assumed, ...withLowerNames(headers) },
        response: sample && { ...sample, headers: withLowerNames(sample.headers) },
      }),
    );
  });

  return router;
}

function withLowerNames(headers: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
}

function overviewOf(
  { snapshot, usage, sources, pools, steering, degradations, metrics }: Gateway,
  user: User,
): Overview {
  return {
    environment: snapshot.config.environment,
    user,
    isRecording: usage !== undefined,
    state: steering.storeStatus,
    degraded: degradations.list(),
    sources: sources.status(),
    upstreams: [...snapshot.upstreams.values()].map((upstream) => ({
      name: upstream.name,
      speaks: upstream.speaks?.label,
      peers: pools.of(upstream).peers.map(({ origin, basePath, state, target }) => ({
        url: origin + basePath,
        address: target.address?.address,
        state,
        lookupProblem: target.resolver?.error?.message,
      })),
    })),
    unreshaped: metrics.unreshaped.cells
      .map(([{ route, direction, type }, { count }]) => ({
        route: String(route),
        direction: String(direction),
        type: String(type),
        count,
      }))
      .sort((a, b) => b.count - a.count),
  };
}

async function flagsOf(gateway: Gateway): Promise<FlagList> {
  const { snapshot, store } = gateway;
  const usage = await readUsage(gateway, () => flagUsage(store, snapshot));
  const flags = Object.entries(snapshot.rules.data.flags).map(([key, flag]) => ({
    key,
    description: snapshot.config.flags[key]?.description,
    source: snapshot.layerOf.get(key)?.name ?? 'config',
    isEditable: Object.hasOwn(snapshot.fileRules.flags, key),
    on: Boolean(flag.on),
    overridden: snapshot.overridden.flags.has(key),
    rules: describeFlag(flag),
    offVariation: typeof flag.offVariation === 'number' ? variationName(flag, flag.offVariation) : undefined,
    splits: splitsOf(flag),
    ...(usage.get(key) as FlagUsage),
  }));
  return { flags, overriddenSegments: [...snapshot.overridden.segments] };
}

function splitsOf(flag: Flag): Split[] {
  const rules = flag.rules ?? [];
  return [...rules, flag.fallthrough].flatMap((serve, place) => {
    const weighted = serve?.rollout?.variations;
    if (!weighted || serve.rollout?.plan) return [];
    const shares = (flag.variations ?? []).map((_, index) => ({
      name: variationName(flag, index),
      weight: weighted.reduce((sum, { variation, weight }) => sum + (variation === index ? weight : 0), 0),
    }));
    const line = describeFlag(flag).length - rules.length + place;
    return { ruleIndex: place < rules.length ? place : undefined, line, shares };
  });
}

/** An empty parameter counts as absent. */
function withoutEmpty(query: object): object {
  return Object.fromEntries(Object.entries(query).filter(([, value]) => value !== ''));
}
