import { z } from 'zod';
import { httpUrl } from './sources.js';
import { name } from './values.js';

export const webhookSchema = z.strictObject({
  url: httpUrl.describe('Gets a POST for each edit and each rollout event.'),
  secret: name.describe('The key of the HMAC-SHA256 signature. After "whsec_", it is read as base64.'),
});

export type WebhookConfig = z.output<typeof webhookSchema>;
