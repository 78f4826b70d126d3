import type { ModelFigures } from './answer-watcher.js';

/** The figure behind each event of the tracker in LaunchDarkly's AI SDK. */
export const TRACKED_FIGURES = new Map<string, (value: number | undefined) => ModelFigures>([
  ['$ld:ai:tokens:input', (inputTokens) => ({ inputTokens })],
  ['$ld:ai:tokens:output', (outputTokens) => ({ outputTokens })],
  ['$ld:ai:tokens:ttf', (firstTokenMs) => ({ firstTokenMs })],
  ['$ld:ai:generation:success', () => ({ isError: false })],
  ['$ld:ai:generation:error', () => ({ isError: true })],
]);
