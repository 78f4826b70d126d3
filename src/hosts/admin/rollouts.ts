import { json, Router } from 'express';
import { z } from 'zod';
import type { Gateway } from '../../runtime/gateway/gateway.js';
import { ACTIONS, type Action } from '../../runtime/steering/rollouts/transitions.js';
import type { Actor } from '../../runtime/steering/types.js';
import { authorise } from './access.js';
import { validate } from './requests.js';

const commentBody = z.strictObject({ comment: z.string().max(2000).optional() });

/** Routes below `/api` for what LaunchDarkly's API lacks: controlling rollouts and resetting overrides. */
export function steeringRoutes(gateway: Gateway): Router {
  const { rollouts, overrides } = gateway.steering;
  const router = Router();
  const body = json({ type: () => true });
  const writerOf = (request: Parameters<typeof authorise>[0] & { body?: unknown }): Actor => ({
    name: authorise(request, gateway.snapshot.config, 'writer').name,
    ...validate(commentBody, request.body ?? {}),
  });

  router.get('/rollouts', (_request, response) => {
    response.json({ rollouts: rollouts.list() });
  });

  router.post('/rollouts/:flag/:action', body, async (request, response, next) => {
    const { flag, action } = request.params;
    if (!ACTIONS.includes(action as Action)) return next();
    await rollouts.act(flag, action as Action, writerOf(request));
    response.json(rollouts.list().find((each) => each.flag === flag));
  });

  for (const kind of ['flag', 'segment'] as const) {
    router.delete(`/overrides/${kind}s/:key`, body, async (request, response) => {
      await overrides.reset(kind, request.params.key as string, writerOf(request));
      response.status(204).end();
    });
  }
  return router;
}
