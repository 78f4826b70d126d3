import { z } from 'zod';
import { name } from './values.js';

export const modelRouteSchema = z.strictObject({
  flag: name.describe("A flag whose variations are in LaunchDarkly's AI Config format."),
  api: z.enum(['openai-chat', 'openai-responses', 'anthropic']).describe('The API that the route serves.'),
});

export type ModelRouteConfig = z.output<typeof modelRouteSchema>;

export type ModelApi = ModelRouteConfig['api'];
