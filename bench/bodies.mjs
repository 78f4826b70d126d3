// Memory and time to reshape one large body, and how long it keeps a small request waiting. Exits 1 on a missed target.
import { strictEqual } from 'node:assert';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import {
  here,
  peakMegabytes,
  residentMegabytes,
  scratchFolder,
  startGateway,
  startNode,
} from './processes.mjs';
import { median, printTable } from './report.mjs';
import { SHAPES } from './shapes.mjs';
import { timeBeside } from './waiting.mjs';
import { widgetList } from './widgets.mjs';

const SIZES = [1e6, 1e7];
const MAX_MEMORY_RATIO = 8;
const MAX_WAIT_SHARE = 0.2;
const WARM_UP = { size: 200_000, requests: 20 };
const SETTLE_MS = 500;
const WAIT_ROUNDS = 9;
/** V8's compiler and young generation add up to 5 MB to some processes. Beside a small body, that needs a median. */
const processesFor = (size) => (size <= 1e6 ? 3 : 1);

const served = `${scratchFolder()}/body.json`;
const app = [here('contenders/digest-app.mjs')];
const upstream = await startNode(app, { env: { BODY: served } });
const env = { NODE_OPTIONS: '--max-old-space-size=512', BODY: served };

/** Makes a host hand back what its warm-up has used, which would otherwise hide the memory of the next body. */
const RETURNING_MEMORY = {
  NODE_OPTIONS: `${env.NODE_OPTIONS} --no-warnings --import=${pathToFileURL(here('collect.mjs'))}`,
  MALLOC_MMAP_THRESHOLD_: '16384',
};

const HOSTS = {
  proxy: (config, more) => startGateway({ upstream: upstream.url, config, env: { ...env, ...more } }),
  middleware: (config, more) =>
    startNode(app, { env: { ...env, ...more, CONFIG: config, STATE_DIR: scratchFolder() } }),
};

/** Stands for the reply to a body that would need more than `limits.memory`. */
const REFUSED = Buffer.from('refused');

/** Returns the reply's chunks. */
async function send(url, { headers, body, mayBeRefused } = {}) {
  const [response] = await once(
    request(url, { method: body ? 'POST' : 'GET', headers }).end(body),
    'response',
  );
  const chunks = await response.toArray();
  if (mayBeRefused && response.statusCode === 413) return [REFUSED];
  if (response.statusCode !== 200) throw new Error(`${url} answered ${response.statusCode}: ${chunks}`);
  return chunks;
}

const timeBesidePings = (host, sending) => timeBeside(sending, () => send(`${host.url}/api/ping`));

/** Returns a function that sends a body of this shape through `host`, and the reply that must come. */
function prepare(host, { path, type, make, mayBeRefused }, size) {
  const { sent, expected } = make(size);
  if (!type) writeFileSync(served, sent);
  const options = type && { headers: { 'content-type': type }, body: Buffer.from(sent), mayBeRefused };
  return {
    start: () => send(host.url + path, options),
    expected: type ? `"${createHash('sha1').update(expected).digest('hex')}"` : expected,
    larger: Math.max(sent.length, expected.length),
  };
}

async function measureMemory(startHost, shape, size) {
  const host = await startHost(here('bodies.yaml'), RETURNING_MEMORY);
  const warmUp = prepare(host, shape, WARM_UP.size);
  for (let count = 0; count < WARM_UP.requests; count++) await warmUp.start();
  const { start, expected, larger } = prepare(host, shape, size);
  host.child.kill('SIGUSR2');
  await sleep(SETTLE_MS);
  // This makes Linux forget the earlier peak.
  writeFileSync(`/proc/${host.pid}/clear_refs`, '5');
  const before = residentMegabytes(host.pid);
  const { reply, time, wait } = await timeBesidePings(host, start());
  const added = (peakMegabytes(host.pid) - before) * 2 ** 20;
  await host.stop();
  const isRefused = reply.equals(REFUSED);
  strictEqual(isRefused || reply.toString() === expected, true, `${shape.path} gave the wrong body`);
  return { added, larger, time, wait, isRefused };
}

async function measureMedianMemory(startHost, shape, size) {
  const results = [];
  while (results.length < processesFor(size)) results.push(await measureMemory(startHost, shape, size));
  results.sort((a, b) => a.added - b.added);
  return { ...results[results.length >> 1], most: results.at(-1).added };
}

async function measureWait(startHost) {
  const host = await startHost(here('widgets.yaml'));
  writeFileSync(served, widgetList(9e6));
  const rounds = [];
  for (let round = 0; round < WAIT_ROUNDS; round++) {
    const { reply, time, wait } = await timeBesidePings(host, send(`${host.url}/api/widgets`));
    strictEqual(reply.includes('display_name'), false, 'the reply has the wrong shape');
    rounds.push({ time, wait, share: wait / time });
  }
  await host.stop();
  return ['time', 'wait', 'share'].map((name) => median(rounds.map((round) => round[name])));
}

function verdict(isMet) {
  if (!isMet) process.exitCode = 1;
  return isMet ? '' : ' MISSED';
}

const megabytes = (bytes) => `${(bytes / 1e6).toFixed(0)} MB`;
const milliseconds = (time) => `${time.toFixed(0)} ms`;

const memoryRows = [
  ['body', 'size', 'host', 'added peak memory', 'ratio', 'highest', 'time', 'longest wait'],
];
// An argument picks the bodies whose name contains it.
const wanted = process.argv[2] ?? '';
for (const [name, shape] of Object.entries(SHAPES).filter(([each]) => each.includes(wanted))) {
  for (const size of SIZES) {
    for (const [host, startHost] of Object.entries(HOSTS)) {
      const { added, most, larger, time, wait, isRefused } = await measureMedianMemory(
        startHost,
        shape,
        size,
      );
      const ratio = `${(added / larger).toFixed(1)}×${verdict(added <= MAX_MEMORY_RATIO * larger)}`;
      memoryRows.push([
        name,
        megabytes(size),
        host,
        megabytes(added),
        isRefused ? `${ratio}, refused` : ratio,
        `${(most / larger).toFixed(1)}×`,
        ...[time, wait].map(milliseconds),
      ]);
    }
  }
}
if (memoryRows.length > 1) printTable(memoryRows);

const waitRows = [['host', '9 MB of widgets', 'longest wait', 'share']];
for (const [host, startHost] of Object.entries(HOSTS)) {
  const [time, wait, share] = await measureWait(startHost);
  waitRows.push([
    host,
    ...[time, wait].map(milliseconds),
    share.toFixed(2) + verdict(share <= MAX_WAIT_SHARE),
  ]);
}
printTable(waitRows);
await upstream.stop();
