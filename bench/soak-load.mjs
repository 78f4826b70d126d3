import { isDeepStrictEqual } from 'node:util';
import { gunzipSync } from 'node:zlib';
import { Pool } from 'undici';
import { shapeAt } from './widgets.mjs';

const VERSIONS = ['1.0.0', '2.0.0', '3.0.0'];
const CALLS = [
  { method: 'GET', path: '/api/widgets/1' },
  { method: 'GET', path: '/api/widgets' },
  { method: 'POST', path: '/api/widgets' },
  { method: 'GET', path: '/api/events' },
];

function isRight({ path }, version, { headers }, bytes) {
  if (headers['x-api-version'] !== version) return false;
  if (path === '/api/events') return String(bytes) === 'data: first\n\ndata: last\n\n';
  const body = JSON.parse(headers['content-encoding'] === 'gzip' ? gunzipSync(bytes) : bytes);
  return (body.data ?? [body]).every((widget, index) =>
    isDeepStrictEqual(widget, shapeAt(version, index + 1)),
  );
}

/** Keeps `connections` callers busy until `stop`, or until `deadline`. A failure records when its request was open. */
export function startLoad(url, connections, deadline) {
  const pool = new Pool(url, { connections });
  const load = { requests: 0, wrong: 0, failures: [] };
  let isRunning = true;

  async function call(number) {
    const kind = CALLS[number % CALLS.length];
    const version = VERSIONS[number % VERSIONS.length];
    const headers = {
      'x-api-version': version,
      'x-tenant-id': `t${number % 5000}`,
      'accept-encoding': 'gzip',
      'content-type': 'application/json',
    };
    const from = Date.now();
    try {
      const reply = await pool.request({
        ...kind,
        headers,
        body: kind.method === 'POST' ? JSON.stringify(shapeAt(version, 1)) : undefined,
      });
      const bytes = Buffer.from(await reply.body.arrayBuffer());
      if (reply.statusCode >= 400 && reply.statusCode !== 422) throw new Error(`status ${reply.statusCode}`);
      if (reply.statusCode === 422 || !isRight(kind, version, reply, bytes)) load.wrong++;
    } catch (error) {
      load.failures.push({ ...kind, from, to: Date.now(), error: error.message });
    }
  }

  const callers = Array.from({ length: connections }, async () => {
    while (isRunning && Date.now() < deadline) await call(load.requests++);
  });
  load.stop = async () => {
    isRunning = false;
    await Promise.all(callers);
    await pool.close();
  };
  return load;
}
