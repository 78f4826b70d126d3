import { expect, test } from 'vitest';
import { openGate } from '../../support/hosts.js';
import { WIDGET, WIDGETS_CONFIG } from '../../support/widgets.js';

const NEWEST = WIDGET['3.0.0'];

test('shapes a resource, or a list of them, for a version, and leaves the original alone', async () => {
  const gate = await openGate(WIDGETS_CONFIG);
  const body = structuredClone(NEWEST);
  for (const [version, widget] of Object.entries(WIDGET))
    expect(await gate.shapeFor(version, 'widget', body)).toEqual(widget);
  expect(await gate.shapeFor('v2.5', 'widget', [body])).toEqual([WIDGET['2.0.0']]);
  expect(body).toEqual(NEWEST);
});

test('keeps the digits of JSON text and bytes', async () => {
  const gate = await openGate(WIDGETS_CONFIG);
  expect(await gate.shapeFor('1', 'widget', '{"legacy_id":9007199263392129}')).toBe(
    '{"id":9007199263392129}',
  );
  expect(await gate.shapeFor('1', 'widget', Buffer.from('{"price":{"amount":1.10}}'))).toEqual(
    Buffer.from('{"price":1.10}'),
  );
});

test("shapes for a consumer's default version and flags, inside an envelope", async () => {
  const change = (gate, from, to) => ({
    ...gate,
    description: 'A change.',
    resource: 'invoice',
    ops: [{ rename: { from, to } }],
  });
  const gate = await openGate({
    metadata: { tenant: {} },
    context: { key: ['tenant'] },
    versions: { supported: ['1', '2'], default: { flag: 'pins' } },
    flags: {
      pins: { variations: ['1', '2'], targets: { 2: ['acme', '42', '1'] } },
      beta: { rules: [{ when: { tenant: 'acme' }, serve: true }] },
    },
    resources: { invoice: { where: { object: 'invoice' } } },
    changes: [change({ since: '2' }, 'a', 'b'), change({ flag: 'beta' }, 'b', 'c')],
  });
  const event = (key) => ({ c: 'envelope', data: { object: 'invoice', [key]: 1 } });
  const cases = [
    ['acme', 'c'],
    ['42', 'b'],
    ['globex', 'a'],
    ['1', 'a'],
    [{ consumer: '1' }, 'b'],
    [{ consumer: 'globex', version: '2' }, 'b'],
  ];
  for (const [to, key] of cases)
    expect([to, await gate.shapeFor(to, 'invoice', event('c'))]).toEqual([to, event(key)]);
});

test('names an unknown resource or version', async () => {
  const gate = await openGate(WIDGETS_CONFIG);
  await expect(gate.shapeFor('1', 'gadget', {})).rejects.toThrow(
    'Unknown resource "gadget". The config has: widget.',
  );
  await expect(gate.shapeFor('9.0.0', 'widget', {})).rejects.toThrow('Version "9.0.0" is not supported.');
});
