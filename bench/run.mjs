// npm run bench [-- NAME...] [--rounds N] [--seconds N]. docs/performance.md has the method.
import { ok } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { isUntouched, isVersion1List } from './checks.mjs';
import {
  CONTENDER_CORE,
  checkedReplies,
  LOAD_CORE,
  requestOf,
  runLoad,
  scriptOf,
  send,
  sendForChunks,
} from './load.mjs';
import { CODINGS, PAGE_KINDS } from './pages.mjs';
import { here, peakMegabytes, residentMegabytes, startGateway } from './processes.mjs';
import { median, printTable } from './report.mjs';
import { SCENARIOS } from './scenarios.mjs';
import { startUpstream } from './upstream.mjs';
import { timeBeside } from './waiting.mjs';
import { widgetList } from './widgets.mjs';

const { values: chosenSchedule, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string' }, seconds: { type: 'string' } },
});
/** `starts` is how often the contenders are started afresh, each time for all the warm-ups and rounds. */
const SCHEDULE = { starts: 1, warmUps: 8, rounds: 15, seconds: 1 };
/** V8 shrinks a heap that is idle for some seconds. Growing it again takes thousands of page faults, which would set the p99. */
const WAKE_UP = { afterIdleSeconds: 3, seconds: 1 };
const MAX_MEGABYTES = 150;
const CONSUMERS = 1_000_000;
const WAIT_ROUNDS = 9;
const MAX_WAIT_SHARE = 0.2;

const processors = `${cpus().length} cores of an ${cpus()[0].model}`;
// This process sends requests too, so it keeps off the contenders' core.
execFileSync('taskset', ['-a', '-p', '-c', String(LOAD_CORE), String(process.pid)]);
const hugePage = widgetList(9e6);
const upstream = await startUpstream({ ...PAGE_KINDS, '9m': [hugePage] });

const measures = [['work', 'contender', 'requests/s', 'p99', 'CPU per request', 'peak memory']];
const verdicts = [['work', 'against', 'ratio', 'target', '']];
const judge = (work, against, result, target, isMet) =>
  verdicts.push([work, against, result, target, isMet ? '' : 'MISSED']);
const judgeRatio = (work, against, ratio, target) =>
  judge(work, against, `${ratio.toFixed(2)}×`, target ? `≥ ${target}×` : '', ratio >= (target ?? 0));

async function startChecked(contender, sharedWork) {
  const work = { ...sharedWork, ...contender.work };
  const started = { ...contender, ...(await contender.start(upstream.url)), work, rounds: [] };
  return { ...started, script: scriptOf(work, await checkedReplies(started, upstream)) };
}

/** Starts the contenders, and has them take turns. Returns each one's rounds and its peak memory. */
async function takeTurns({ contenders, work }, { warmUps, rounds, seconds }) {
  const running = [];
  for (const contender of contenders) running.push(await startChecked(contender, work));
  // Many short runs, because V8 compiles much of the code again when it first sees connections close. They take turns,
  // because V8 also drops optimised code in a process that is left idle, as the first would be while the others warm up.
  for (let run = 0; run < warmUps; run++) for (const each of running) await runLoad(each, each.script, 1);
  const needsWaking = (running.length - 1) * seconds > WAKE_UP.afterIdleSeconds;
  for (let round = 0; round < Number(rounds); round++) {
    // Always in one order, so that each is idle for as long as the others.
    for (const each of running) {
      if (needsWaking) await runLoad(each, each.script, WAKE_UP.seconds);
      each.rounds.push(await runLoad(each, each.script, seconds));
    }
  }
  const results = running.map((each) => ({ rounds: each.rounds, peak: peakMegabytes(each.pid) }));
  for (const each of running) {
    await each.checkAfterLoad?.(each);
    await each.stop();
  }
  return results;
}

async function compare(scenario) {
  const schedule = { ...SCHEDULE, ...scenario.schedule, ...chosenSchedule };
  const starts = [];
  while (starts.length < schedule.starts) starts.push(await takeTurns(scenario, schedule));
  const measured = scenario.contenders.map((contender, at) => ({
    ...contender,
    rounds: starts.flatMap((results) => results[at].rounds),
    peak: Math.max(...starts.map((results) => results[at].peak)),
  }));
  const [first] = measured;
  const typical = ({ rounds }, field) => median(rounds.map((round) => round[field]));
  for (const each of measured) {
    const [rate, p99, cpu] = ['rate', 'p99', 'cpu'].map((field) => typical(each, field));
    measures.push([
      scenario.title,
      each.name,
      rate.toFixed(0),
      `${p99.toFixed(1)} ms`,
      `${cpu.toFixed(0)} µs`,
      `${each.peak.toFixed(0)} MB`,
    ]);
    if (each === first) continue;
    const ratioOf = (field) =>
      median(first.rounds.map((round, index) => round[field] / each.rounds[index][field]));
    judgeRatio(scenario.title, each.name, ratioOf('rate'), each.target);
    const latency = ratioOf('p99');
    if (each.boundsLatency)
      judge(`${scenario.title}, p99`, each.name, `${latency.toFixed(2)}×`, '≤ 1×', latency <= 1);
  }
}

function evaluation() {
  const { twoRules, split } = JSON.parse(
    execFileSync('taskset', ['-c', String(CONTENDER_CORE), process.execPath, here('evaluation.mjs')]),
  );
  judgeRatio('evaluate two semver rules', 'official SDK', twoRules, 5);
  judgeRatio('evaluate a split', 'official SDK', split, 1.5);
}

async function waiting() {
  const gateway = await startGateway({ upstream: upstream.url, core: CONTENDER_CORE });
  const { work } = SCENARIOS.reshape;
  const small = requestOf(work, 0);
  const replies = await checkedReplies({ ...gateway, work, check: isVersion1List }, upstream);
  await runLoad(gateway, scriptOf(work, replies), 2);
  const sendSmall = async () => ok(replies[0].equals(await send(gateway.url, small)));
  for (const coding of [undefined, 'gzip', 'br']) {
    const large = requestOf({ ...work, kind: '9m', coding }, 0);
    const rounds = [];
    for (let round = 0; round < WAIT_ROUNDS; round++)
      rounds.push(await timeBeside(sendForChunks(gateway.url, large), sendSmall));
    isVersion1List(CODINGS[coding ?? 'identity'].decode(rounds[0].reply).toString(), hugePage);
    ok(rounds.every(({ reply }) => reply.equals(rounds[0].reply)));
    const share = median(rounds.map(({ wait, time }) => wait / time));
    judge(
      `longest wait beside 9 MB${coding ? `, ${coding}` : ''}`,
      `that body's ${median(rounds.map(({ time }) => time)).toFixed(0)} ms`,
      `${share.toFixed(2)}×`,
      `≤ ${MAX_WAIT_SHARE}×`,
      share <= MAX_WAIT_SHARE,
    );
  }
  await gateway.stop();
}

async function memory() {
  const gateway = await startGateway({ upstream: upstream.url, core: CONTENDER_CORE });
  const { work } = SCENARIOS.forward;
  const replies = await checkedReplies({ ...gateway, work, check: isUntouched }, upstream);
  const samples = [];
  // wrk builds a few requests that it never gets an answer to, so each run starts well past the last.
  for (let seen = 0; seen < CONSUMERS; ) {
    seen += (await runLoad(gateway, scriptOf(work, replies, samples.length * CONSUMERS), 3)).requests;
    samples.push(residentMegabytes(gateway.pid));
  }
  const quarter = Math.ceil(samples.length / 4);
  const [early, late] = [samples.slice(quarter, 2 * quarter), samples.slice(-quarter)].map(median);
  const peak = peakMegabytes(gateway.pid);
  judge(
    '1,000,000 consumers, peak memory',
    '',
    `${peak.toFixed(0)} MB`,
    `≤ ${MAX_MEGABYTES} MB`,
    peak <= MAX_MEGABYTES,
  );
  judge(
    'memory in the last quarter',
    'the second quarter',
    `${(late / early).toFixed(2)}×`,
    '≤ 1.1×',
    late / early <= 1.1,
  );
  await gateway.stop();
}

const parts = {
  ...Object.fromEntries(Object.entries(SCENARIOS).map(([name, scenario]) => [name, () => compare(scenario)])),
  waiting,
  evaluation,
  memory,
};
for (const name of positionals.length > 0 ? positionals : Object.keys(parts)) {
  if (!parts[name])
    throw new Error(`There is no benchmark ${name}. There are: ${Object.keys(parts).join(', ')}.`);
  console.error(`${name}…`);
  await parts[name]();
}
console.log(
  `On ${processors}, with Node ${process.versions.node}, in ${(process.uptime() / 60).toFixed(0)} minutes.`,
);
printTable(verdicts);
printTable(measures);
process.exit(verdicts.some((row) => row.includes('MISSED')) ? 1 : 0);
