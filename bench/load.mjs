import { strictEqual } from 'node:assert';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { promisify } from 'node:util';
import { atVersion1, isUpgraded } from './checks.mjs';
import { CODINGS, PAGE_KINDS } from './pages.mjs';
import { scratchFolder } from './processes.mjs';
import { PAGES } from './widgets.mjs';

export const CONTENDER_CORE = 0;
export const LOAD_CORE = 1;

const CONNECTIONS = 32;
const TENANTS = 5000;

/** Request number `n` of some work. A POST sends, at version 1.0.0, the widget that the upstream answers with. */
export function requestOf({ version, kind, coding, method = 'GET', routes, busy }, n) {
  const service = routes ? `/service${routes - 1 - ((n % busy) * routes) / busy}` : '';
  const page = n % PAGES;
  const body = method === 'POST' ? JSON.stringify(atVersion1(JSON.parse(PAGE_KINDS[kind][page]))) : '';
  const headers = {
    'X-API-Version': version,
    'X-Tenant-Id': ['acme-corp', 'globex'][n % 50] ?? `tenant-${n}`,
    'X-Client-Type': ['web', 'ios', 'android'][n % 3],
    'X-Client-Version': `3.${n % 11}.${n % 4}`,
    ...(coding && { 'Accept-Encoding': coding }),
    ...(body && { 'Content-Type': 'application/json', 'Content-Length': Buffer.byteLength(body) }),
  };
  return { method, path: `/api${service}/widgets?kind=${kind}&page=${page}`, headers, body };
}

/** Returns the chunks of the reply's body as it was sent, which `fetch` would decompress. */
export async function sendForChunks(url, { method, path, headers, body }) {
  const [response] = await once(request(url + path, { method, headers }).end(body), 'response');
  strictEqual(response.statusCode, 200);
  strictEqual(response.headers['content-encoding'], headers['Accept-Encoding']);
  return response.toArray();
}

export const send = async (url, asked) => Buffer.concat(await sendForChunks(url, asked));

/** Asks a contender for each page, checks what it and the upstream got, and returns the replies. */
export async function checkedReplies({ url, work, check }, upstream) {
  const replies = [];
  for (const [page, sent] of PAGE_KINDS[work.kind].entries()) {
    const asked = requestOf(work, page);
    replies.push(await send(url, asked));
    check(CODINGS[work.coding ?? 'identity'].decode(replies[page]).toString(), sent);
    if (!asked.body) continue;
    await send(url, { ...asked, path: `${asked.path}&record=1` });
    isUpgraded(upstream.lastBody, sent);
  }
  return replies;
}

/**
 * A wrk script that cycles through the requests, and counts each reply that is not one of `replies`, byte for byte, as
 * wrong. With `firstConsumer`, no tenant comes twice.
 */
export function scriptOf(work, replies, firstConsumer) {
  const requests = Array.from({ length: TENANTS }, (_, n) => {
    const { method, path, headers, body } = requestOf(work, n);
    if (firstConsumer !== undefined) headers['X-Tenant-Id'] = 'consumer-%d';
    const lines = Object.entries(headers).map((pair) => pair.join(': '));
    return JSON.stringify([`${method} ${path} HTTP/1.1`, 'Host: gateway', ...lines, '', body].join('\r\n'));
  });
  const folder = scratchFolder();
  for (const [page, reply] of replies.entries()) writeFileSync(`${folder}/${page + 1}`, reply);
  const next = 'requests[n % #requests + 1]';
  writeFileSync(
    `${folder}/load.lua`,
    `local requests, n = { ${requests.join(',\n')} }, ${firstConsumer ?? 0}
    local isRight, worker = {}
    for page = 1, ${replies.length} do isRight[io.open('${folder}/' .. page, 'rb'):read('*a')] = true end
    wrong = 0
    function setup(thread) worker = thread end
    function request() n = n + 1; return ${firstConsumer === undefined ? next : `${next}:format(n)`} end
    function response(status, headers, body) if not isRight[body] then wrong = wrong + 1 end end
    function done(all, latency)
      local e = all.errors
      local failed = e.connect + e.read + e.write + e.status + e.timeout
      print(string.format('{"requests":%d,"micros":%d,"p99":%d,"failed":%d,"wrong":%d}', all.requests, all.duration, latency:percentile(99), failed, worker:get('wrong')))
    end`,
  );
  return `${folder}/load.lua`;
}

/** User and system time of all threads, which Linux counts in hundredths of a second. */
function cpuMicros(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return (Number(fields[11]) + Number(fields[12])) * 10_000;
}

export async function runLoad({ url, pid }, script, seconds) {
  const before = cpuMicros(pid);
  const wrk = ['wrk', '-t1', `-c${CONNECTIONS}`, `-d${seconds}s`, '--timeout', '10s', '-s', script, url];
  const { stdout } = await promisify(execFile)('taskset', ['-c', String(LOAD_CORE), ...wrk]);
  const { requests, micros, p99, failed, wrong } = JSON.parse(stdout.slice(stdout.lastIndexOf('{')));
  if (failed + wrong > 0)
    throw new Error(`Of the requests to ${url}, ${failed} failed and ${wrong} got a wrong reply.`);
  return {
    requests,
    rate: (requests / micros) * 1e6,
    p99: p99 / 1000,
    cpu: (cpuMicros(pid) - before) / requests,
  };
}
