import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { scratchFolder } from './processes.mjs';
import { PAGES } from './widgets.mjs';

export const CONTENDER_CORE = 0;
export const LOAD_CORE = 1;

const CONNECTIONS = 32;
const TENANTS = 5000;

/** Request number `n` of some work: `{ version, size, routes, busy }`. */
export function requestOf({ version, size, routes, busy }, n) {
  const service = routes ? `/service${routes - 1 - ((n % busy) * routes) / busy}` : '';
  const headers = {
    'X-API-Version': version,
    'X-Tenant-Id': ['acme-corp', 'globex'][n % 50] ?? `tenant-${n}`,
    'X-Client-Type': ['web', 'ios', 'android'][n % 3],
    'X-Client-Version': `3.${n % 11}.${n % 4}`,
  };
  return { path: `/api${service}/widgets?size=${size}&page=${n % PAGES}`, headers };
}

/** A wrk script that cycles through the requests. With `firstConsumer`, no tenant comes twice. */
export function scriptOf(work, firstConsumer) {
  const requests = Array.from({ length: TENANTS }, (_, n) => {
    const { path, headers } = requestOf(work, n);
    if (firstConsumer !== undefined) headers['X-Tenant-Id'] = 'consumer-%d';
    return JSON.stringify(
      [
        `GET ${path} HTTP/1.1`,
        'Host: gateway',
        ...Object.entries(headers).map((pair) => pair.join(': ')),
        '',
        '',
      ].join('\r\n'),
    );
  });
  const file = `${scratchFolder()}/load.lua`;
  const next = 'requests[n % #requests + 1]';
  writeFileSync(
    file,
    `local requests, n = { ${requests.join(',\n')} }, ${firstConsumer ?? 0}
    function request() n = n + 1; return ${firstConsumer === undefined ? next : `${next}:format(n)`} end
    function done(all, latency)
      local e = all.errors
      print(string.format('{"requests":%d,"micros":%d,"p99":%d,"errors":%d}', all.requests, all.duration, latency:percentile(99), e.connect + e.read + e.write + e.status + e.timeout))
    end`,
  );
  return file;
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
  const { requests, micros, p99, errors } = JSON.parse(stdout.slice(stdout.lastIndexOf('{')));
  if (errors > 0) throw new Error(`${errors} requests to ${url} failed`);
  return {
    requests,
    rate: (requests / micros) * 1e6,
    p99: p99 / 1000,
    cpu: (cpuMicros(pid) - before) / requests,
  };
}
