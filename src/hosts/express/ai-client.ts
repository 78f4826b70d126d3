import type { Decision } from '../../core/decision/decision.js';
import { isRecord } from '../../core/decision/models/ai-config.js';
import type { Models } from '../../runtime/models/models.js';

/** What LaunchDarkly's AI SDK needs of a client. Both methods act for the request, whatever `context` holds. */
export interface AiClient {
  variation(key: string, context: unknown, fallback: unknown): Promise<unknown>;
  track(event: string, context: unknown, data?: unknown, value?: number): void;
}

const AI_CONFIG_FIELDS = ['_ldMeta', 'model', 'messages', 'instructions'];

export function createAiClient(decision: Decision, models: Models): AiClient {
  return {
    async variation(key, _context, fallback) {
      const { value, variation } = decision.evaluate(key);
      return value === undefined ? fallback : withMeta(value, variation);
    },
    track: (event, _context, data, value) => models.track(decision, event, data, value),
  };
}

/** The SDK takes an AI Config without `_ldMeta` for a disabled one. A flag in the config may leave that out. */
function withMeta(value: unknown, variationKey: string): unknown {
  if (!isRecord(value) || !AI_CONFIG_FIELDS.some((field) => field in value)) return value;
  const mode = value.instructions !== undefined && value.messages === undefined ? 'agent' : 'completion';
  const meta = isRecord(value._ldMeta) ? value._ldMeta : {};
  return { ...value, _ldMeta: { variationKey, mode, ...meta, enabled: meta.enabled ?? true } };
}
