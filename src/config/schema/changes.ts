import { z } from 'zod';
import { operationSchema } from './operations.js';
import { jsonValue, name, routePattern, scalar, status, text } from './values.js';

const except = z
  .array(routePattern)
  .describe('Endpoints that the pattern matches but does not mean, like [GET /widgets/stats].');

const location = z.strictObject({
  route: routePattern.describe('The endpoint, like GET /api/widgets/:id.'),
  request: text.optional().describe('The path of the resource in the newest request body. $ is the root.'),
  response: text.optional().describe('The path of the resource in the newest response body, like data.*.'),
  except: except.optional(),
});

export const resourceSchema = z.strictObject({
  at: z.array(location).optional().describe('The endpoints that carry the resource, and where in the body.'),
  where: z
    .record(z.string(), scalar)
    .optional()
    .describe('Fields and values that mark an object as this resource, at any depth of any body.'),
  schema: name
    .optional()
    .describe("A schema of the newest version's OpenAPI document. The resource is wherever that occurs."),
  skip: z.array(name).optional().describe('Keys that where does not look below, like [metadata].'),
});

const headers = z.record(z.string(), scalar.transform(String));

const example = z.strictObject({
  old: jsonValue.describe('The resource, or the whole body of a route, just before this change.'),
  new: jsonValue.describe('The same, just after it.'),
  query: z
    .strictObject({ old: text, new: text })
    .optional()
    .describe('The query of the request before and after, like page=2.'),
  headers: z
    .strictObject({ old: headers, new: headers })
    .optional()
    .describe('The headers before and after.'),
  in: z
    .enum(['request', 'response'])
    .optional()
    .describe('The one direction in which it holds. Default: both.'),
  context: z.record(z.string(), jsonValue).optional().describe('What code hooks get as call.context.'),
});

export const changeSchema = z.strictObject({
  id: name.optional().describe('The label in metrics. Defaults to the gate and the target: 3.0.0:widget.'),
  description: name.describe('What changed, in words for callers.'),
  since: name.optional().describe('The first version that has the new shape.'),
  flag: name.optional().describe('In place of since: callers to whom this flag is false keep the old shape.'),
  resource: name.optional().describe('The resource that changed.'),
  route: routePattern.optional().describe('In place of resource: the endpoint whose whole body changed.'),
  except: except.optional(),
  in: z.enum(['request', 'response']).optional().describe('The body that changed. Default: both.'),
  statuses: z
    .array(status)
    .min(1, 'the list is empty. List a status like 404 or 4xx, or remove it.')
    .optional()
    .describe('The responses to reshape, like [2xx, 409]. Default: 2xx.'),
  ops: z
    .array(operationSchema)
    .min(1, 'the change does nothing. List an operation, like rename: { from: a, to: b }.')
    .describe('The steps from the old shape to the new one, in order.'),
  examples: z.array(example).optional().describe('Bodies before and after, which "versiongate check" runs.'),
});

export type ResourceConfig = z.output<typeof resourceSchema>;
export type ChangeConfig = z.output<typeof changeSchema>;
export type ExampleConfig = z.output<typeof example>;
