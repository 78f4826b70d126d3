import { expect, test } from 'vitest';
import { scenario, sending } from './support.js';

const start = scenario('uuid-ids');
const OLD = { id: 7, name: 'Bolt' };
const NEW = { id: '0b0e7a52-3c1d-4b6f-9a57-2f8d1c4e6a07', legacy_id: 7, name: 'Bolt' };

test.each([
  ['1.0.0', '1.0.0', OLD],
  ['1.99.0', '1.0.0', OLD],
  ['2.0.0-rc.1', '1.0.0', OLD],
  ['2.0.0', '2.0.0', NEW],
  ['2.10.0', '2.0.0', NEW],
  [undefined, '1.0.0', OLD],
  ['latest', '1.0.0', OLD],
])('a caller at %s is served %s, and finds a widget by the id in the list', async (sent, served, widget) => {
  const gateway = await start();
  const list = await gateway.send('/widgets', sending('x-api-version', sent));
  expect(list.json.data[0]).toEqual(widget);
  const one = await gateway.send(`/widgets/${widget.id}`, sending('x-api-version', sent));
  expect(one.json).toEqual(widget);
  expect(one.headers).toMatchObject({ 'x-api-version': served, vary: 'X-API-Version' });
});

test.each(['0.9.0', '3.0.0'])('%s is not supported', async (sent) => {
  const { status, json } = await (await start()).send('/widgets/7', sending('x-api-version', sent));
  expect([status, json.code, json.supported_versions]).toEqual([
    400,
    'unsupported-version',
    ['1.0.0', '2.0.0'],
  ]);
});

test("an unknown id gets the service's own 404", async () => {
  expect(await (await start()).send('/widgets/9')).toMatchObject({
    status: 404,
    json: { error: 'not found' },
  });
});
