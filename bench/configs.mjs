import { readFileSync, writeFileSync } from 'node:fs';
import { parse } from 'yaml';
import { here, scratchFolder } from './processes.mjs';

const range = (count) => Array.from({ length: count }, (_, index) => index);

function save(upstream, config) {
  const file = `${scratchFolder()}/config.json`;
  writeFileSync(
    file,
    JSON.stringify({
      listen: '127.0.0.1:0',
      admin: { listen: '127.0.0.1:0' },
      upstreams: { upstream },
      ...config,
    }),
  );
  return file;
}

/** widgets.yaml, but a widget is any object that says that it is one, at any depth. */
export function whereConfig(upstream) {
  const config = parse(readFileSync(here('widgets.yaml'), 'utf8'));
  config.resources.widget = { where: { object: 'widget' } };
  config.metadata.subscriptionTier.from[0].table.file = here('tenants.csv');
  return save(upstream, config);
}

/** Each later version changes every widget: by turns a rename, a value map, a removed field and an added one. */
export function versionsConfig(upstream, count) {
  const newestFirst = range(count - 1).map((age) => {
    const turn = Math.floor(age / 4);
    return [
      { rename: { from: `name${turn + 1}`, to: turn === 0 ? 'display_name' : `name${turn}` } },
      { values: { field: 'status', map: { [`on${turn + 1}`]: turn === 0 ? 'active' : `on${turn}` } } },
      { remove: { field: `extra${turn}`, value: turn } },
      { add: { field: `extra${turn}` } },
    ][age % 4];
  });
  return save(upstream, {
    versions: { supported: range(count).map((index) => `${index + 1}.0.0`) },
    resources: { widget: { at: [{ route: 'GET /api/widgets', response: 'data.*' }] } },
    changes: newestFirst.reverse().map((op, index) => ({
      since: `${index + 2}.0.0`,
      description: 'A change.',
      resource: 'widget',
      ops: [op],
    })),
  });
}

/** What a caller at 1.0.0 gets for a widget under `versionsConfig`. */
export function oldestOf({ display_name, status, ...rest }, count) {
  const [renames, maps] = [Math.ceil((count - 1) / 4), Math.ceil((count - 2) / 4)];
  return {
    ...rest,
    [`name${renames}`]: display_name,
    status: status === 'active' && maps > 0 ? `on${maps}` : status,
  };
}

/**
 * Two upstreams, one version apart, as in a migration. Both send the same bytes, so the answers differ if widgets have
 * the field `renamedTo`. Without `sample`, nothing is compared.
 */
export function compareConfig(upstream, renamedTo, sample) {
  return save(upstream, {
    upstreams: { old: { url: upstream, speaks: '1.0.0' }, next: upstream },
    versions: { supported: ['1.0.0', '2.0.0'] },
    routes: [{ match: '/api/*', upstream: 'old', ...(sample && { compare: { with: 'next', sample } }) }],
    resources: { widget: { at: [{ route: 'GET /api/widgets', response: 'data.*' }] } },
    changes: [
      {
        since: '2.0.0',
        description: 'A change.',
        resource: 'widget',
        ops: [{ rename: { from: 'name', to: renamedTo } }],
      },
    ],
  });
}

/** Each route forwards a flag of its own. */
export function scaleConfig(upstream, routes, flags) {
  const flag = (index) => ({ rules: [{ when: { clientVersion: { gte: `3.5.${index}` } }, serve: true }] });
  return save(upstream, {
    metadata: { clientVersion: { type: 'semver', from: [{ header: 'X-Client-Version' }] } },
    flags: Object.fromEntries(range(flags).map((index) => [`flag${index}`, flag(index)])),
    routes: range(routes).map((index) => ({
      match: `/api/service${index}/*`,
      forward: [`flag${(index * flags) / routes}`],
    })),
  });
}
