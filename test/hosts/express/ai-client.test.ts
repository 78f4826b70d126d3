import { initAi } from '@launchdarkly/server-sdk-ai';
import { expect, test } from 'vitest';
import { startApp } from '../../support/hosts.js';
import { ANSWERS, figuresOf, modelConfig, PATHS, SMALL } from '../../support/models.js';

const { whole } = ANSWERS['openai-chat'];

/** An app whose one handler answers with what `use` makes of the SDK. */
const startWith = (use, config = modelConfig(SMALL, { routes: [] })) =>
  startApp(config, (app, gate) =>
    app.use(gate.middleware(), async (req, res) =>
      res.json(await use(initAi(req.gate.client), req.gate.context)),
    ),
  );

test("the SDK gets the request's variation, or its own fallback", async () => {
  const gateway = await startWith(async (ai, context) => {
    const configs = ['assistant', 'unknown'].map((key) =>
      ai.completionConfig(key, context, { enabled: true, model: { name: 'fallback' } }),
    );
    return (await Promise.all(configs)).map(({ enabled, model, messages }) => [
      enabled,
      model?.name,
      messages?.[0].content,
    ]);
  });
  const asPlan = (plan) => gateway.send('/', { headers: { 'x-plan': plan } });
  expect((await asPlan('gold')).json).toEqual([
    [true, 'small-1', 'Help a gold customer.'],
    [true, 'fallback', null],
  ]);
  expect((await asPlan('blocked')).json[0]).toEqual([false, null, null]);
});

test('a variation with instructions is an agent', async () => {
  const config = modelConfig({ instructions: 'Plan for {{topic}}.' }, { routes: [] });
  const gateway = await startWith(
    async (ai, context) =>
      (await ai.agentConfig('assistant', context, { enabled: false }, { topic: 'rain' })).instructions,
    config,
  );
  expect((await gateway.send('/')).json).toBe('Plan for rain.');
});

async function trackOneAnswer(ai, context) {
  const { tracker } = await ai.completionConfig('assistant', context);
  tracker.trackTimeToFirstToken(250);
  return tracker.trackOpenAIMetrics(async () => whole);
}

test('the tracker feeds the metrics of model routes', async () => {
  const gateway = await startWith(async (ai, context) => {
    const { tracker } = await ai.completionConfig('assistant', context);
    tracker.trackError();
    tracker.trackTokens({ input: Number.POSITIVE_INFINITY, output: -1 });
    (await ai.completionConfig('no such flag', context, { enabled: true })).tracker.trackSuccess();
    return trackOneAnswer(ai, context);
  });
  await gateway.send('/');
  expect(await figuresOf(gateway)).toEqual({ success: 1, error: 1, input: 10, output: 5, firstTokens: 1 });
  expect(await gateway.metric('model_first_token_seconds_sum')).toBe(0.25);
  expect(await gateway.metric('model_requests_total', { flag: 'none', variation: 'none' })).toBe(1);
});

test('an answer on a model route counts once, though the handler tracks it too', async () => {
  const gateway = await startWith(trackOneAnswer, modelConfig());
  await gateway.send(PATHS['openai-chat'], { json: {} });
  await expect
    .poll(() => figuresOf(gateway))
    .toEqual({ success: 1, error: 0, input: 10, output: 5, firstTokens: 1 });
});
