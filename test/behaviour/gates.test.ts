import { describe, expect, test } from 'vitest';
import { HOSTS } from '../support/hosts.js';
import { answering, sendRaw } from '../support/http.js';

const by = (role) => ({ rules: [{ when: { roles: role }, serve: true }] });
const ROLES = {
  versions: { supported: ['1', '2'] },
  metadata: { roles: { from: [{ header: 'X-Roles' }], type: 'list' } },
  flags: { staff: by('staff'), owner: by('owner') },
};
const change = (ops, more = {}) => ({ since: '2', description: 'It changed.', ops, ...more });
const statuses = (gateway, path, callers = ['staff', 'owner', 'staff,owner']) =>
  Promise.all(
    callers.map(async (roles) => (await gateway.send(path, { headers: { 'x-roles': roles } })).status),
  );

describe.each(HOSTS)('$name', ({ start }) => {
  test('holds the gates of both readings of a path', async () => {
    const routes = [
      { match: '/files/:name/secret', require: 'owner' },
      { match: '/files/*', require: 'staff' },
    ];
    const gateway = await start({ ...ROLES, routes }, answering({}));
    expect(await statuses(gateway, '/files/a/secret')).toEqual([404, 200, 200]);
    expect(await statuses(gateway, '/files/a%2Fb/secret')).toEqual([404, 404, 200]);
    expect((await gateway.send('/files/a%2Fb/secret')).headers.vary).toContain('X-Roles');
  });

  test('holds the gates of both addresses of a move', async () => {
    const routes = [
      { match: '/old', require: 'owner' },
      { match: '/new', require: 'staff' },
    ];
    const changes = [change([{ moved: { from: '/old', to: '/new' } }])];
    const gateway = await start({ ...ROLES, routes, changes }, answering({}));
    expect(await statuses(gateway, '/old')).toEqual([404, 404, 200]);
  });

  test('judges each gate by the parameters of its own route', async () => {
    const config = {
      ...ROLES,
      metadata: { ...ROLES.metadata, org: { from: [{ param: 'org' }] } },
      flags: { ...ROLES.flags, open: { rules: [{ when: { org: 'acme' }, serve: true }] } },
      routes: [
        { match: '/old/:org', require: 'open' },
        { match: '/new/:id', require: 'staff' },
        { match: '/orgs/:org/secret', require: 'open' },
        { match: '/orgs/:org/*', require: 'staff' },
      ],
      changes: [change([{ moved: { from: '/old/:x', to: '/new/:x' } }])],
    };
    const gateway = await start(config, answering({}));
    expect(await statuses(gateway, '/old/acme')).toEqual([200, 404, 200]);
    expect(await statuses(gateway, '/old/other')).toEqual([404, 404, 404]);
    expect(await statuses(gateway, '/orgs/acme%2Fother/secret')).toEqual([404, 404, 404]);
  });

  test('applies changes to a path that a lenient server would serve', async () => {
    const changes = [
      change([{ rename: { from: 'a', to: 'alpha' } }], { route: 'GET /widgets' }),
      change([{ rename: { from: 'b', to: 'alpha' } }], { route: 'GET /widgets/:id' }),
      change([{ endpoint: 'added' }], { route: '/reports/daily' }),
    ];
    const gateway = await start({ ...ROLES, changes }, answering({ alpha: 1 }));
    expect((await gateway.send('/widgets;jsessionid=1')).json).toEqual({ a: 1 });
    expect((await gateway.send('/widgets/a%2Fb')).json).toEqual({ b: 1 });
    for (const path of ['/reports/daily;x', '/reports%2Fdaily'])
      expect((await gateway.send(path)).json.code).toBe('endpoint-unavailable');
  });

  test('shows the service the host that the routes were matched by', async () => {
    const service = answering({});
    const routes = [{ match: '/*', host: 'admin.test', require: 'staff' }, { match: '/*' }];
    const gateway = await start({ ...ROLES, routes }, service);
    await sendRaw(
      gateway.url,
      'GET http://www.test/ HTTP/1.1\r\nHost: admin.test\r\nConnection: close\r\n\r\n',
    );
    const { headers } = service.seen[0];
    expect(headers['x-forwarded-host'] ?? headers.host).toBe('www.test');
  });
});
