import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { answering } from '../support/http.js';
import { at, WIDGET, WIDGETS_CONFIG } from '../support/widgets.js';

describe.each(HOSTS)('$name', ({ start }) => {
  test.each(Object.keys(WIDGET))('gives a list in the shape of %s', async (version) => {
    const list = (widget) => ({ data: [widget, widget], next: null });
    const reply = await (await start(WIDGETS_CONFIG, answering(list(WIDGET['3.0.0'])))).send(
      '/api/widgets',
      at(version),
    );
    expect(reply.json).toEqual(list(WIDGET[version]));
    expect(reply.headers['content-length']).toBe(String(reply.bytes.length));
  });

  test('upgrades a request and downgrades its response', async () => {
    const service = answering(WIDGET['3.0.0'], {}, 201);
    const gateway = await start(WIDGETS_CONFIG, service);
    const reply = await gateway.send('/api/widgets', { json: WIDGET['1.0.0'] });
    const [{ json, headers, bytes }] = service.seen;
    expect(json).toEqual({ legacy_id: 7, display_name: 'Bolt', price: { amount: 250 }, status: 'active' });
    expect(headers['content-length']).toBe(String(bytes.length));
    expect([reply.status, reply.json]).toEqual([201, WIDGET['1.0.0']]);
    expect(await gateway.metric('changes_applied_total', { direction: 'request' })).toBe(2);
    expect(await gateway.metric('changes_applied_total', { direction: 'response' })).toBe(2);
  });

  test('does not parse for a caller on the newest version', async () => {
    const service = answering('not { json');
    const reply = await (await start(WIDGETS_CONFIG, service)).send('/api/widgets', {
      body: '{ nor this',
      ...at('3'),
    });
    expect([service.seen[0].text, reply.text]).toEqual(['{ nor this', 'not { json']);
  });

  test('applies a flag change to the callers for whom the flag is false', async () => {
    const config = {
      metadata: { team: { from: [{ header: 'X-Team' }] } },
      flags: { titles: { rules: [{ when: { team: 'beta' }, serve: true }] } },
      resources: { note: { where: { kind: 'note' } } },
      changes: [
        {
          flag: 'titles',
          description: 'name is now title.',
          resource: 'note',
          ops: [{ rename: { from: 'name', to: 'title' } }],
        },
      ],
    };
    const gateway = await start(config, answering({ deep: [{ kind: 'note', title: 'x' }], title: 'y' }));
    const old = await gateway.send('/notes');
    expect([old.json, old.headers.vary]).toEqual([
      { deep: [{ kind: 'note', name: 'x' }], title: 'y' },
      'X-Team',
    ]);
    expect((await gateway.send('/notes', { headers: { 'x-team': 'beta' } })).json.deep).toEqual([
      { kind: 'note', title: 'x' },
    ]);
  });

  test('refuses a request body that cannot be upgraded', async () => {
    const service = answering({});
    const gateway = await start(WIDGETS_CONFIG, service);
    for (const body of ['{"name":', '['.repeat(100_000)]) {
      expect((await gateway.send('/api/widgets', { body })).json).toMatchObject({
        status: 400,
        code: 'invalid-body',
      });
    }
    expect(service.seen).toEqual([]);
    expect(await gateway.metric('reshape_failures_total', { route: 'api', direction: 'request' })).toBe(2);
  });

  test('never leaks the new shape from a response that cannot be downgraded', async () => {
    const gateway = await start(WIDGETS_CONFIG, answering('{"display_name":"Bolt"', { etag: '"a"' }));
    const reply = await gateway.send('/api/widgets/7');
    expect(reply.json).toMatchObject({ status: 502, code: 'reshape-failed' });
    expect([reply.headers.etag, reply.headers['x-api-version']]).toEqual([undefined, '1.0.0']);
    expect(reply.text).not.toContain('display_name');
    expect(await gateway.metric('requests_total', { status: 502 })).toBe(1);
  });
});
