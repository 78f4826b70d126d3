import { expect, test } from 'vitest';
import { drive } from '../runtime/steering/rollouts/support.js';
import { stopClock } from '../support/clock.js';
import { scenario } from './support.js';

const start = scenario('prompt-rollout');

test('the wordier prompt is rolled back on output-tokens', async () => {
  const clock = stopClock();
  const gateway = await start();
  const ask = (user) =>
    gateway.send('/v1/chat/completions', {
      json: { messages: [{ role: 'user', content: 'Hi' }] },
      headers: { 'x-user-id': `user-${user}` },
    });
  /** The length of the longest answer that 200 users get. */
  async function longestAnswer() {
    const replies = [];
    for (let first = 0; first < 200; first += 20)
      replies.push(...(await Promise.all(Array.from({ length: 20 }, (_, n) => ask(first + n)))));
    return Math.max(...replies.map(({ json }) => json.usage.completion_tokens));
  }

  expect(await longestAnswer()).toBeGreaterThan(16);
  expect(await drive(clock, gateway, ({ status }) => status === 'rolled-back', longestAnswer)).toMatchObject({
    evidence: { metric: 'output-tokens' },
  });
  expect(await longestAnswer()).toBeLessThanOrEqual(16);
});
