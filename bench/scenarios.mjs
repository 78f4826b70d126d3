import {
  hasCompared,
  isMapped,
  isUntouched,
  isVersion1List,
  isVersion1Throughout,
  isVersion1Widget,
  keepingSerials,
} from './checks.mjs';
import { compareConfig, oldestOf, scaleConfig, versionsConfig, whereConfig } from './configs.mjs';
import { CONTENDER_CORE as core } from './load.mjs';
import { startNginx } from './nginx.mjs';
import { here, scratchFolder, startGateway, startNode } from './processes.mjs';

/** What `serve` does to V8 for speed (src/cli/heap.ts). Its other settings trade speed for memory. */
const PEER_FLAGS = ['--no-allocation-site-pretenuring', '--import', here('contenders/fast-ticks.mjs')];

const product = (configOf) => (upstream) => startGateway({ upstream, config: configOf?.(upstream), core });
const peer = (name, env) => (upstream) =>
  startNode([...PEER_FLAGS, here(`contenders/${name}.mjs`)], {
    env: { UPSTREAM: upstream, STATE_DIR: scratchFolder(), NODE_ENV: 'production', ...env },
    core,
  });

/** Two processes of one config differ by a few percent. So one pair cannot settle a ratio that is so near its target. */
const POOLED = { starts: 3 };

const NEWEST = { version: '3.0.0', kind: '1k' };
const OLDEST = { version: '1.0.0', kind: '1k' };

const reshaping = (title, work, target, { check = isVersion1List, configOf, env } = {}) => ({
  title,
  work: { ...OLDEST, ...work },
  contenders: [
    { name: 'versiongate', start: product(configOf), check: keepingSerials(check) },
    { name: 'hand-built', start: peer('hand-built', env), check, target },
  ],
});

const expressApp = (name, env, target) => ({
  name,
  start: peer('express-app', env),
  check: isMapped((widget) => widget),
  target,
});

const withVersions = (count, target) => ({
  name: `${count} versions`,
  start: product((upstream) => versionsConfig(upstream, count)),
  check: isMapped((widget) => oldestOf(widget, count)),
  target,
});

/** `busy` of the routes get the traffic. */
const atScale = (routes, flags, busy, target) => ({
  name: `${routes} routes, ${flags} flags`,
  start: product((upstream) => scaleConfig(upstream, routes, flags)),
  work: { routes, busy },
  check: isUntouched,
  target,
});

/** An answer that differs costs a second copy, which looks for noise. */
const comparing = (title, renamedTo, result, target) => ({
  title,
  // The code for a copy runs for one request in a hundred, so V8 takes much longer to optimise it.
  schedule: { ...(target && POOLED), warmUps: 30, rounds: 30 },
  work: OLDEST,
  contenders: [
    {
      name: 'with compare',
      start: product((upstream) => compareConfig(upstream, renamedTo, '1%')),
      check: isUntouched,
      checkAfterLoad: (gateway) => hasCompared(gateway, 0.01, result),
    },
    {
      name: 'without',
      start: product((upstream) => compareConfig(upstream, renamedTo)),
      check: isUntouched,
      target,
    },
  ],
});

/** The first contender of each is measured against the others. `target` is the least ratio that will do. */
export const SCENARIOS = {
  forward: {
    title: 'forward 1 KB',
    // A round must be long enough to hold the collections that set its p99.
    schedule: { rounds: 11, seconds: 2 },
    work: NEWEST,
    contenders: [
      { name: 'versiongate', start: product(), check: isUntouched },
      { name: 'hand-built', start: peer('hand-built'), check: isUntouched, target: 3 },
      { name: 'fastify', start: peer('fastify'), check: isUntouched, target: 1.1, boundsLatency: true },
      { name: 'bare', start: peer('bare'), check: isUntouched, target: 0.8 },
      { name: 'nginx', start: (upstream) => startNginx([upstream], core), check: isUntouched },
    ],
  },
  reshape: reshaping('reshape 1 KB', { kind: '1k' }, 2.5),
  post: reshaping('POST 1 KB, reshaped both ways', { kind: 'detailed', method: 'POST' }, 3, {
    check: isVersion1Widget,
  }),
  gzip: { ...reshaping('reshape 2 KB, gzip', { kind: 'ordinary-2k', coding: 'gzip' }, 4), schedule: POOLED },
  br: reshaping('reshape 2 KB, br', { kind: 'ordinary-2k', coding: 'br' }),
  large: reshaping('reshape 100 KB', { kind: 'ordinary-100k' }, 2),
  'large-integers': reshaping('reshape 100 KB, large integers', { kind: '100k' }, 1.2),
  'large-gzip': reshaping('reshape 100 KB, gzip', { kind: 'ordinary-100k', coding: 'gzip' }, 1.6),
  'large-br': reshaping('reshape 100 KB, br', { kind: 'ordinary-100k', coding: 'br' }),
  mixed: reshaping('reshape 100 KB, mixed, by `where`', { kind: 'mixed-100k' }, 1.5, {
    check: isVersion1Throughout,
    configOf: whereConfig,
    env: { FIND: 'where' },
  }),
  versions: { title: 'a long chain', work: OLDEST, contenders: [withVersions(50), withVersions(2, 0.5)] },
  scale: {
    title: 'a large config, 10 routes busy',
    work: NEWEST,
    contenders: [atScale(1000, 5000, 10), atScale(10, 10, 10, 0.9)],
  },
  spread: {
    title: 'a large config, all routes busy',
    schedule: POOLED,
    work: NEWEST,
    contenders: [atScale(1000, 5000, 1000), atScale(10, 10, 10, 0.9)],
  },
  compare: comparing('compare 1%, answers equal', 'absent', 'same', 0.95),
  differences: comparing('compare 1%, answers differ', 'display_name', 'different'),
  middleware: {
    title: 'Express app',
    work: NEWEST,
    contenders: [
      expressApp('with the middleware', { CONFIG: here('widgets.yaml') }),
      expressApp('without, loosened', { LOOSEN: 'yes' }, 0.9),
      expressApp('without', {}),
    ],
  },
};
