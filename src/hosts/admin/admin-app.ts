import express, { type ErrorRequestHandler, type Express, type RequestHandler, Router } from 'express';
import { PROBLEM_TYPE, Refusal } from '../../http/refusal.js';
import type { Gateway } from '../../runtime/gateway/gateway.js';
import { answerScrape } from '../../runtime/telemetry/scrape.js';
import { authorise } from './access.js';
import { comparisonRoutes } from './comparisons.js';
import { dashboard } from './dashboard.js';
import { eventRoutes } from './events.js';
import { flagApi } from './flag-api/router.js';
import { reports } from './reports.js';
import { asRefusal } from './requests.js';
import { steeringRoutes } from './rollouts.js';

/** Serves health, metrics, the API and the dashboard. Other paths go on to the next handler. */
export function adminRouter(gateway: Gateway, isServing: () => boolean): Router {
  const router = Router();
  router.get('/healthz', (_request, response) => {
    response.json({ status: 'ok' });
  });
  router.get('/readyz', (_request, response) => {
    const isReady = isServing() && gateway.isReady;
    // Leave out `problem`: it may name the source's host, and this route needs no token.
    const sources = gateway.sources
      .status()
      .map(({ name, state, ageSeconds }) => ({ name, state, ageSeconds }));
    response.status(isReady ? 200 : 503).json({ status: isReady ? 'ready' : 'not ready', sources });
  });
  router.get('/metrics', (_request, response) => answerScrape(gateway.metrics.registry, response));
  const readersOnly: RequestHandler = (request, response, next) => {
    response.set({ 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' });
    response.locals.user = authorise(request, gateway.snapshot.config, 'reader');
    next();
  };
  router.use('/api/v2', flagApi(gateway, readersOnly));
  router.use(
    '/api',
    readersOnly,
    reports(gateway),
    steeringRoutes(gateway),
    eventRoutes(gateway),
    comparisonRoutes(gateway),
    noSuchPath,
  );
  return router.use(dashboard(), answerProblem(gateway));
}

/** What the admin port serves. */
export function createAdminApp(gateway: Gateway, isServing: () => boolean): Express {
  const app = express().disable('x-powered-by').disable('etag');
  return app.use(adminRouter(gateway, isServing), noSuchPath, answerProblem(gateway));
}

function noSuchPath(): never {
  throw new Refusal('no-route', 'The admin port has no such path.');
}

function answerProblem(gateway: Gateway): ErrorRequestHandler {
  return (error, _request, response, _next) => {
    const refusal = asRefusal(error, gateway);
    if (refusal.status === 401) response.set('WWW-Authenticate', 'Bearer');
    response.status(refusal.status).type(PROBLEM_TYPE).json(refusal);
  };
}
