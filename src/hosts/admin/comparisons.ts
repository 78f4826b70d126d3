import { Router } from 'express';
import { z } from 'zod';
import { Refusal } from '../../http/refusal.js';
import type { Gateway } from '../../runtime/gateway/gateway.js';
import { authorise } from './access.js';
import { validate } from './requests.js';

const resetQuery = z.strictObject({ route: z.string().optional() });

/** Routes below `/api` that read and reset the results of `compare`. */
export function comparisonRoutes(gateway: Gateway): Router {
  const router = Router();

  router.get('/comparisons', async (_request, response) => {
    response.json(await gateway.comparisons.report().catch(refuseForState));
  });

  router.delete('/comparisons', async (request, response) => {
    const { name } = authorise(request, gateway.snapshot.config, 'writer');
    const { route } = validate(resetQuery, request.query);
    const { routes } = await gateway.comparisons.report().catch(refuseForState);
    const chosen = routes.filter((each) => route === undefined || each.route === route);
    if (route !== undefined && chosen.length === 0)
      throw new Refusal('no-route', 'No route with this id has "compare".');
    // The entries come first, so that no results are ever dropped without one.
    for (const { route: key, compared, different } of chosen) {
      const before = { compared, different };
      await gateway.steering.journal.amend({ name }, () => ({
        kind: 'comparison',
        key,
        action: 'reset',
        before,
        after: null,
      }));
    }
    await gateway.comparisons.reset(route).catch(refuseForState);
    response.status(204).end();
  });
  return router;
}

function refuseForState({ message }: Error): never {
  throw new Refusal('state-unavailable', `The state store cannot be used: ${message}`);
}
