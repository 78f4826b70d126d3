import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { compareConfig, oldestOf, scaleConfig, versionsConfig } from './configs.mjs';
import { CONTENDER_CORE as core } from './load.mjs';
import { startNginx } from './nginx.mjs';
import { here, scratchFolder, startGateway, startNode } from './processes.mjs';
import { shapeAt } from './widgets.mjs';

const product = (configOf) => (upstream) => startGateway({ upstream, config: configOf?.(upstream), core });
const peer = (name, env) => (upstream) =>
  startNode([here(`contenders/${name}.mjs`)], {
    env: { UPSTREAM: upstream, STATE_DIR: scratchFolder(), NODE_ENV: 'production', ...env },
    core,
  });

/* Each check gets the reply's text and the upstream's. */
const isUntouched = (reply, sent) => strictEqual(reply, sent);
const isMapped = (map) => (reply, sent) =>
  deepStrictEqual(JSON.parse(reply).data, JSON.parse(sent).data.map(map));
const isVersion1 = isMapped(({ legacy_id }) => shapeAt('1.0.0', legacy_id));
function isExactVersion1(reply, sent) {
  isVersion1(reply, sent);
  ok(sent.match(/"serial":\d+/g).every((serial) => reply.includes(serial)));
}

const NEWEST = { version: '3.0.0', size: 1000 };
const OLDEST = { version: '1.0.0', size: 1000 };

const reshaping = (title, size, target) => ({
  title,
  work: { ...OLDEST, size },
  contenders: [
    { name: 'versiongate', start: product(), check: isExactVersion1 },
    { name: 'hand-built', start: peer('hand-built'), check: isVersion1, target },
  ],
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
const comparing = (title, renamedTo, target) => ({
  title,
  work: OLDEST,
  contenders: [
    {
      name: 'with compare',
      start: product((upstream) => compareConfig(upstream, renamedTo, '1%')),
      check: isUntouched,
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
    work: NEWEST,
    contenders: [
      { name: 'versiongate', start: product(), check: isUntouched },
      { name: 'hand-built', start: peer('hand-built'), check: isUntouched, target: 3 },
      { name: 'fastify', start: peer('fastify'), check: isUntouched, target: 1.1, boundsLatency: true },
      { name: 'bare', start: peer('bare'), check: isUntouched, target: 0.8 },
      { name: 'nginx', start: (upstream) => startNginx([upstream], core), check: isUntouched },
    ],
  },
  reshape: reshaping('reshape 1 KB', 1000, 2.5),
  large: reshaping('reshape 100 KB', 100_000, 1.2),
  versions: { title: 'a long chain', work: OLDEST, contenders: [withVersions(50), withVersions(2, 0.5)] },
  scale: {
    title: 'a large config, 10 routes busy',
    work: NEWEST,
    contenders: [atScale(1000, 5000, 10), atScale(10, 10, 10, 0.9)],
  },
  spread: {
    title: 'a large config, all routes busy',
    work: NEWEST,
    contenders: [atScale(1000, 5000, 1000), atScale(10, 10, 10, 0.9)],
  },
  compare: comparing('compare 1%, answers equal', 'absent', 0.95),
  differences: comparing('compare 1%, answers differ', 'display_name'),
  middleware: {
    title: 'Express app',
    work: NEWEST,
    contenders: [
      {
        name: 'with the middleware',
        start: peer('express-app', { CONFIG: here('widgets.yaml') }),
        check: isMapped((widget) => widget),
      },
      { name: 'without', start: peer('express-app'), check: isMapped((widget) => widget), target: 0.9 },
    ],
  },
};
