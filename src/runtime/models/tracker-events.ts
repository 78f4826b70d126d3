import type { ModelFigures } from './answer-watcher.js';

/* The events that LaunchDarkly's AI SDK tracks. */

export const SDK_PREFIX = '$ld:ai:';

export const TRACKED_FIGURES = new Map<string, (value: number | undefined) => ModelFigures>([
  ['$ld:ai:tokens:input', (inputTokens) => ({ inputTokens })],
  ['$ld:ai:tokens:output', (outputTokens) => ({ outputTokens })],
  ['$ld:ai:tokens:ttf', (firstTokenMs) => ({ firstTokenMs })],
  ['$ld:ai:generation:success', () => ({ isError: false })],
  ['$ld:ai:generation:error', () => ({ isError: true })],
]);

export const TRACKED_FEEDBACK = new Map([
  ['$ld:ai:feedback:user:positive', 1],
  ['$ld:ai:feedback:user:negative', 0],
]);
