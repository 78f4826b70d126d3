// Mixed load through nginx and two gateways, while everything that may happen in production does.
import { copyFileSync, readdirSync, readFileSync, readlinkSync, renameSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse, stringify } from 'yaml';
import { freePort, startNginx } from './nginx.mjs';
import { here, residentMegabytes, scratchFolder, startGateway, startNode } from './processes.mjs';
import { median, printTable } from './report.mjs';
import { startLoad } from './soak-load.mjs';

const RELOADS = 100;
const CONNECTIONS = 16;
const LONGEST_MS = 300_000;
/** The garbage collector's own swing. */
const MAX_GROWTH_MB = 25;

setTimeout(() => process.exit(2), LONGEST_MS).unref();

const startUpstream = (port) => startNode([here('soak-upstream.mjs'), port]);
const upstreams = [await startUpstream(await freePort()), await startUpstream(await freePort())];
const folder = scratchFolder();
const config = `${folder}/widgets.yaml`;
copyFileSync(here('tenants.csv'), `${folder}/tenants.csv`);

/** Each round has another split, and another connectTimeout, which replaces every upstream connection. */
function writeConfig(round) {
  const content = parse(readFileSync(here('widgets.yaml'), 'utf8'));
  const upstream = () => ({ urls: upstreams.map(({ url }) => url), connectTimeout: `${30 + round}s` });
  content.upstreams = { stable: upstream(), canary: upstream() };
  content.flags['widgets-backend'].rules[1].serve.split = {
    canary: round % 100,
    stable: 100 - (round % 100),
  };
  writeFileSync(`${config}.new`, stringify({ ...content, shutdown: { delay: '1s' } }));
  renameSync(`${config}.new`, config);
}

async function reloadsOf({ adminUrl }) {
  const metrics = await (await fetch(`${adminUrl}/metrics`)).text();
  return Number(/config_reloads_total\{result="success"\} (\d+)/.exec(metrics)[1]);
}

function socketsOf({ pid }) {
  return readdirSync(`/proc/${pid}/fd`).filter((descriptor) => {
    try {
      return readlinkSync(`/proc/${pid}/fd/${descriptor}`).startsWith('socket:');
    } catch {
      return false;
    }
  }).length;
}

writeConfig(0);
const startReplica = (listen, state) =>
  startGateway({ upstream: '', config, env: { LISTEN: listen, STATE_DIR: state } });
const states = [scratchFolder(), scratchFolder()];
const gateways = await Promise.all(
  states.map(async (state) => startReplica(`127.0.0.1:${await freePort()}`, state)),
);
const nginx = await startNginx(gateways.map(({ url }) => url));
const started = Date.now();
const load = startLoad(nginx.url, CONNECTIONS, started + LONGEST_MS);
await sleep(5000);

const samples = [];
for (let round = 1; round <= RELOADS; round++) {
  writeConfig(round);
  for (const gateway of gateways) while ((await reloadsOf(gateway)) < round) await sleep(50);
  samples.push({ memory: residentMegabytes(gateways[0].pid), sockets: socketsOf(gateways[0]) });
}

const killedFrom = Date.now();
await upstreams[0].stop('SIGKILL');
const killedTo = Date.now();
await sleep(2000);
upstreams[0] = await startUpstream(new URL(upstreams[0].url).port);
await sleep(4000);

for (const [index, gateway] of gateways.entries()) {
  const [code] = await gateway.stop();
  if (code !== 0) throw new Error(`a gateway exited with ${code}`);
  gateways[index] = await startReplica(new URL(gateway.url).host, states[index]);
  await sleep(3000);
}
await load.stop();

const unexcused = load.failures.filter(({ from, to }) => to < killedFrom || from > killedTo);
const [early, late] = [samples.slice(20, 40), samples.slice(80)].map((part) => ({
  memory: median(part.map(({ memory }) => memory)),
  sockets: median(part.map(({ sockets }) => sockets)),
}));
printTable([
  ['measure', 'result'],
  ['requests', `${load.requests} in ${Math.round((Date.now() - started) / 1000)} s`],
  ['wrong shapes', load.wrong],
  ['failed, in flight when the upstream was killed', load.failures.length - unexcused.length],
  ['failed otherwise', unexcused.length],
  ['resident memory at reloads 21–40, 81–100', `${early.memory.toFixed(0)} MB, ${late.memory.toFixed(0)} MB`],
  ['sockets at reloads 21–40, 81–100', `${early.sockets}, ${late.sockets}`],
]);
if (unexcused.length > 0) console.error(unexcused.slice(0, 10));
const isFlat = late.memory - early.memory <= MAX_GROWTH_MB && late.sockets - early.sockets <= CONNECTIONS;
process.exit(load.wrong === 0 && unexcused.length === 0 && isFlat ? 0 : 1);
