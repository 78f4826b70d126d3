import express, { type Express, type NextFunction, type Request, type Response } from 'express';
import type { Gateway } from '../gate/gateway.js';
import { PROBLEM_TYPE, Refusal } from '../http/refusal.js';

/** What the admin port serves. */
export function createAdminApp(gateway: Gateway, isServing: () => boolean): Express {
  const app = express().disable('x-powered-by').disable('etag');
  app.get('/healthz', (_request, response) => {
    response.json({ status: 'ok' });
  });
  app.get('/readyz', (_request, response) => {
    const isReady = isServing() && gateway.isReady;
    // Why a source failed may name its host, and stays in the log.
    const sources = gateway.feeds
      .status()
      .map(({ name, state, ageSeconds }) => ({ name, state, ageSeconds }));
    response.status(isReady ? 200 : 503).json({ status: isReady ? 'ready' : 'not ready', sources });
  });
  app.get('/metrics', (request, response) => gateway.metrics.serve(request, response));
  app.use(() => {
    throw new Refusal('no-route', 'The admin port has no such path.');
  });
  app.use((error: unknown, _request: Request, response: Response, _next: NextFunction) => {
    if (!(error instanceof Refusal)) gateway.logger.error({ err: error }, 'admin request failed');
    const refusal = error instanceof Refusal ? error : new Refusal('internal-error', 'The request failed.');
    response.status(refusal.status).type(PROBLEM_TYPE).json(refusal);
  });
  return app;
}
