import { initAi, LDFeedbackKind } from '@launchdarkly/server-sdk-ai';
import express from 'express';
import { expect, test } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { folder } from '../../support/files.js';
import { startApp } from '../../support/hosts.js';
import { listen, recording } from '../../support/http.js';
import { ANSWERS, EVENT_STREAM, event } from '../../support/models.js';
import { admin, BY_TENANT, drive, rolloutOf, round, TOKENS } from '../steering/rollouts/support.js';

/** An app that rolls the model `next` out under a guard on `metrics`. */
async function start(metrics, handler, more) {
  const assistant = {
    variations: { current: { model: { name: 'current' } }, next: { model: { name: 'next' } } },
    default: rolloutOf('current', 'next', { every: '1h', guard: { minRequests: 10, metrics } }),
  };
  const config = {
    ...BY_TENANT,
    state: { dir: folder() },
    admin: { tokens: TOKENS },
    flags: { assistant },
    ...more,
  };
  const app = await startApp(config, (app, gate) => app.use(gate.middleware(), handler));
  return { ...app, adminUrl: (await listen(express().use(app.gate.admin()))).url };
}

const isRolledBack = ({ status }) => status === 'rolled-back';

test('rolls back on errors inside a 200, and takes no output figure from a broken answer', async () => {
  const clock = stopClock();
  const { events } = ANSWERS.anthropic;
  const provider = recording((_req, res, { json }) => {
    const sent = json.model === 'next' ? [...events.slice(0, 3), { type: 'error' }] : events;
    res.writeHead(200, EVENT_STREAM).end(sent.map(event).join(''));
  });
  const metrics = {
    'model-errors': '5%',
    'input-tokens': '5%',
    'output-tokens': '5%',
    'first-token': '1000%',
  };
  const gateway = await start(metrics, provider, {
    routes: [{ match: '/*', model: { flag: 'assistant', api: 'anthropic' } }],
  });
  const poster = { send: (path, options) => gateway.send(path, { ...options, json: {} }) };
  const { evidence } = await drive(clock, gateway, isRolledBack, () => round(poster));
  const figures = (errors, output) => ({
    metrics: {
      'model-errors': { value: errors },
      'input-tokens': { value: 10 },
      'output-tokens': { value: output },
      'first-token': { value: expect.any(Number) },
    },
  });
  expect(evidence).toMatchObject({ metric: 'model-errors', from: figures(0, 5), to: figures(1, null) });
});

test("rolls back on feedback from the AI SDK's tracker, whose bookkeeping is no ignored event", async () => {
  const clock = stopClock();
  const handler = async (req, res) => {
    const { client, context } = req.gate;
    const { model, tracker } = await initAi(client).completionConfig('assistant', context);
    tracker.trackTokens({ input: 3, output: 4, total: 7 });
    tracker.trackDuration(20);
    tracker.trackFeedback({
      kind: model.name === 'next' ? LDFeedbackKind.Negative : LDFeedbackKind.Positive,
    });
    client.track('typo', context);
    res.end();
  };
  const duration = { event: '$ld:ai:duration:total', measure: 'average', better: 'lower' };
  const gateway = await start({ feedback: '5%', 'output-tokens': '5%', duration: '5%' }, handler, {
    metrics: { duration },
  });
  const { evidence } = await drive(clock, gateway, isRolledBack);
  expect(evidence).toMatchObject({
    metric: 'feedback',
    from: { metrics: { feedback: { value: 1 } } },
    to: { metrics: { feedback: { value: 0 }, 'output-tokens': { value: 4 }, duration: { value: 20 } } },
  });
  expect((await admin(gateway, 'events')).json.ignored.map(({ event }) => event)).toEqual(['typo']);
});
