import { json, Router } from 'express';
import { z } from 'zod';
import type { Gateway } from '../../runtime/gateway/gateway.js';
import { MAX_EVENT_VALUE } from '../../runtime/steering/events.js';
import { authorise } from './access.js';
import { validate } from './requests.js';

const MAX_BODY = '1mb';
const MAX_EVENTS = 1000;

const eventList = z
  .array(z.unknown())
  .max(MAX_EVENTS, `there are more than ${MAX_EVENTS} events. Send them in several requests.`)
  .pipe(
    z.array(
      z.strictObject({
        consumer: z.union([z.string().min(1), z.int()]).transform(String),
        event: z.string().min(1),
        value: z.number().min(-MAX_EVENT_VALUE).max(MAX_EVENT_VALUE).nullish(),
      }),
    ),
  );

/** `/api/events`: takes events for custom metrics, and lists those that were ignored. */
export function eventRoutes(gateway: Gateway): Router {
  const { events } = gateway.steering;
  const router = Router();

  router.get('/events', (_request, response) => {
    response.json({ ignored: events.ignored() });
  });

  router.post(
    '/events',
    (request, _response, next) => {
      authorise(request, gateway.snapshot.config, 'writer');
      next();
    },
    json({ type: () => true, limit: MAX_BODY }),
    (request, response) => {
      // The whole list is checked first, so that a refused request can be mended and sent again.
      const list = validate(eventList, request.body);
      const unknown = list.filter(({ consumer, event, value }) => !events.track(consumer, event, value));
      response
        .status(202)
        .json({ received: list.length, unknown: [...new Set(unknown.map(({ event }) => event))] });
    },
  );
  return router;
}
