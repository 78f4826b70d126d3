import express, { type Express, type NextFunction, type Request, type Response } from 'express';
import { PROBLEM_TYPE, Refusal } from '../http/refusal.js';
import type { Services } from '../pipeline/services.js';

/** What the admin port serves. */
export function createAdminApp(services: Services, isReady: () => boolean): Express {
  const app = express().disable('x-powered-by').disable('etag');
  app.get('/healthz', (_request, response) => {
    response.json({ status: 'ok' });
  });
  app.get('/readyz', (_request, response) => {
    if (isReady()) response.json({ status: 'ready' });
    else response.status(503).json({ status: 'not ready' });
  });
  app.get('/metrics', (request, response) => services.metrics.serve(request, response));
  app.use(() => {
    throw new Refusal('no-route', 'The admin port has no such path.');
  });
  app.use((error: unknown, _request: Request, response: Response, _next: NextFunction) => {
    if (!(error instanceof Refusal)) services.logger.error({ err: error }, 'admin request failed');
    const refusal = error instanceof Refusal ? error : new Refusal('internal-error', 'The request failed.');
    response.status(refusal.status).type(PROBLEM_TYPE).json(refusal);
  });
  return app;
}
