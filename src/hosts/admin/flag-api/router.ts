import { randomUUID } from 'node:crypto';
import { type ErrorRequestHandler, json, type Request, type RequestHandler, Router } from 'express';
import { z } from 'zod';
import { Refusal, type RefusalCode } from '../../../http/refusal.js';
import type { Gateway } from '../../../runtime/gateway/gateway.js';
import { flagUsage } from '../../../runtime/usage/flag-status.js';
import { authorise } from '../access.js';
import { wholeNumber } from '../reports.js';
import { asRefusal, readUsage, validate } from '../requests.js';
import { auditLog } from './audit-log.js';
import { Collection } from './collection.js';
import { quote } from './edit-scope.js';
import { notFoundUnless } from './not-found.js';
import { MAX_BYTES, patchOf } from './patches.js';
import { FLAGS, link, PROJECT, SEGMENTS } from './resources.js';

/**
 * The query of a list. Unknown parameters are refused: ignoring a filter would give a script flags that it
 * did not ask for.
 */
const listQuery = z.strictObject({
  limit: wholeNumber(1000).default(20),
  offset: wholeNumber(Number.MAX_SAFE_INTEGER).default(0),
  env: z.string().optional(),
  summary: z.string().optional(),
  expand: z.string().optional(),
});

/** The part of LaunchDarkly's REST API that steers flags, below `/api/v2`. `guard` admits readers. */
export function flagApi(gateway: Gateway, guard: RequestHandler): Router {
  const router = Router().use(guard);
  router.param('project', (_request, _response, next, key) => next(notFoundUnless('project', key, PROJECT)));
  router.param('env', (_request, _response, next, key) =>
    next(notFoundUnless('environment', key, gateway.snapshot.config.environment)),
  );
  router.use(({ query }, _response, next) => {
    const { environment } = gateway.snapshot.config;
    // `env` may be repeated, or hold a comma-separated list.
    const asked = query.env === undefined ? [] : String(query.env).split(',');
    next(notFoundUnless('environment', asked.find((key) => key !== environment) ?? environment, environment));
  });
  const writersOnly: RequestHandler = (request, _response, next) => {
    authorise(request, gateway.snapshot.config, 'writer');
    next();
  };
  const body = json({ type: () => true, limit: MAX_BYTES });

  for (const [path, collection] of [
    ['/flags/:project', new Collection(gateway, FLAGS)],
    ['/segments/:project/:env', new Collection(gateway, SEGMENTS)],
  ] as const) {
    router.get(path, (request: Request, response) => {
      response.json(pageOf(request, collection.keys(), (key) => collection.get(key)));
    });
    router.get(`${path}/:key`, (request: Request, response) => {
      response.json(collection.get(request.params.key as string));
    });
    router.patch(`${path}/:key`, writersOnly, body, async (request: Request, response) => {
      const key = request.params.key as string;
      // Refuse unknown parameters. Ignoring `dryRun` would make a change that the caller only meant to try.
      validate(z.strictObject({ ignoreConflicts: z.string().optional() }), { ...request.query });
      await collection.patch(key, patchOf(request), response.locals.user.name);
      response.json(collection.get(key));
    });
  }

  router.get('/flag-statuses/:project/:env', async (request, response) => {
    const items = [...(await statusesOf(gateway)).values()];
    response.json({ items, _links: { self: link('flag-statuses', PROJECT, request.params.env) } });
  });
  router.get('/flag-statuses/:project/:env/:key', async (request, response) => {
    const status = (await statusesOf(gateway)).get(request.params.key);
    if (!status) throw new Refusal('no-route', `There is no flag ${quote(request.params.key)}.`);
    response.json(status);
  });

  return router.use(auditLog(gateway), noSuchPath, answerError(gateway));
}

function pageOf(request: Request, keys: string[], show: (key: string) => object): object {
  const { limit, offset } = validate(listQuery, { ...request.query });
  const at = (start: number): object => ({
    href: `${request.baseUrl}${request.path}?limit=${limit}&offset=${start}`,
    type: 'application/json',
  });
  const hasMore = limit > 0 && offset + limit < keys.length;
  return {
    items: keys.slice(offset, offset + limit).map(show),
    totalCount: keys.length,
    _links: {
      self: at(offset),
      ...(offset > 0 && { first: at(0), prev: at(Math.max(0, offset - limit)) }),
      ...(hasMore && { next: at(offset + limit), last: at(Math.floor((keys.length - 1) / limit) * limit) }),
    },
  };
}

async function statusesOf(gateway: Gateway): Promise<Map<string, object>> {
  const { store, snapshot } = gateway;
  const usage = await readUsage(gateway, () => flagUsage(store, snapshot));
  return new Map(
    [...usage].map(([key, { status, lastEvaluated }]) => {
      const self = link('flag-statuses', PROJECT, snapshot.config.environment, key);
      const _links = { parent: link('flags', PROJECT, key), self };
      return [key, { name: status, lastRequested: lastEvaluated ?? undefined, _links }];
    }),
  );
}

function noSuchPath(): never {
  throw new Refusal('no-route', 'The flag API has no such path or method.');
}

function codeOf(code: RefusalCode): string {
  return code === 'no-route' ? 'not_found' : code.replaceAll('-', '_');
}

function answerError(gateway: Gateway): ErrorRequestHandler {
  return (error, _request, response, _next) => {
    const { status, code, message } = asRefusal(error, gateway);
    if (status === 401) response.set('WWW-Authenticate', 'Bearer');
    response.status(status).json({ code: codeOf(code), message, id: randomUUID() });
  };
}
