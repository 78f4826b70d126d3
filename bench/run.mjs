// npm run bench [-- NAME...] [--rounds N] [--seconds N]. docs/performance.md has the method.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { CONTENDER_CORE, LOAD_CORE, requestOf, runLoad, scriptOf } from './load.mjs';
import { startFileServer } from './nginx.mjs';
import { here, peakMegabytes, residentMegabytes, scratchFolder, startGateway } from './processes.mjs';
import { median, printTable } from './report.mjs';
import { SCENARIOS } from './scenarios.mjs';
import { PAGES, pagesOf } from './widgets.mjs';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '11' }, seconds: { type: 'string', default: '2' } },
});
const WARM_UP_SECONDS = 6;
/** V8 shrinks an idle heap. Growing it again takes thousands of page faults, which would set the p99. */
const WAKE_UP_SECONDS = 2;
const MAX_MEGABYTES = 150;
const CONSUMERS = 1_000_000;

const pages = { 1000: pagesOf(1000), 100000: pagesOf(100_000) };
const root = scratchFolder();
for (const [size, texts] of Object.entries(pages))
  for (const [page, text] of texts.entries()) writeFileSync(`${root}/${size}-${page}.json`, text);
const upstream = (await startFileServer(root, '/$arg_size-$arg_page.json', LOAD_CORE)).url;

const measures = [['work', 'contender', 'requests/s', 'p99', 'CPU per request', 'peak memory']];
const verdicts = [['work', 'against', 'ratio', 'target', '']];
const judge = (work, against, result, target, isMet) =>
  verdicts.push([work, against, result, target, isMet ? '' : 'MISSED']);
const judgeRatio = (work, against, ratio, target) =>
  judge(work, against, `${ratio.toFixed(2)}×`, target ? `≥ ${target}×` : '', ratio >= (target ?? 0));

async function checkReplies({ url, check, work }) {
  for (let n = 0; n < PAGES; n++) {
    const { path, headers } = requestOf(work, n);
    check(await (await fetch(url + path, { headers })).text(), pages[work.size][n]);
  }
}

async function compare(scenario) {
  const running = [];
  for (const contender of scenario.contenders) {
    const work = { ...scenario.work, ...contender.work };
    const each = {
      ...contender,
      ...(await contender.start(upstream)),
      work,
      script: scriptOf(work),
      rounds: [],
    };
    await runLoad(each, each.script, WARM_UP_SECONDS);
    running.push(each);
  }
  for (let round = 0; round < Number(values.rounds); round++) {
    // Always in one order, so that each is idle for as long as the others.
    for (const each of running) {
      await runLoad(each, each.script, WAKE_UP_SECONDS);
      each.rounds.push(await runLoad(each, each.script, values.seconds));
    }
  }
  const [first] = running;
  const typical = ({ rounds }, field) => median(rounds.map((round) => round[field]));
  for (const each of running) {
    await checkReplies(each);
    const [rate, p99, cpu] = ['rate', 'p99', 'cpu'].map((field) => typical(each, field));
    measures.push([
      scenario.title,
      each.name,
      rate.toFixed(0),
      `${p99.toFixed(1)} ms`,
      `${cpu.toFixed(0)} µs`,
      `${peakMegabytes(each.pid).toFixed(0)} MB`,
    ]);
    await each.stop();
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

async function memory() {
  const gateway = await startGateway({ upstream, core: CONTENDER_CORE });
  const samples = [];
  // wrk builds a few requests that it never gets an answer to, so each run starts well past the last.
  for (let seen = 0; seen < CONSUMERS; ) {
    seen += (await runLoad(gateway, scriptOf(SCENARIOS.forward.work, samples.length * CONSUMERS), 3))
      .requests;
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
  `${cpus().length} × ${cpus()[0].model}, Node ${process.versions.node}, ${values.rounds} rounds of ${values.seconds} s`,
);
printTable(verdicts);
printTable(measures);
process.exit(verdicts.some((row) => row.includes('MISSED')) ? 1 : 0);
