import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { startServe } from '../support/cli.js';
import { configFile } from '../support/files.js';
import { listen, open } from '../support/http.js';

const MEGABYTE = 2 ** 20;

function* gigabyte() {
  for (let count = 0; count < 1024; count++) yield Buffer.alloc(MEGABYTE, count);
}

/** Reads with pauses that would let an unchecked sender pile up hundreds of megabytes. */
async function slowDigest(chunks) {
  const hash = createHash('md5');
  let untilPause = 0;
  for await (const chunk of chunks) {
    untilPause -= hash.update(chunk) && chunk.length;
    if (untilPause > 0) continue;
    untilPause = 256 * MEGABYTE;
    await sleep(1000);
  }
  return hash.digest('hex');
}

test('streams 1 GB each way past a slow reader, with flat memory', async () => {
  let uploaded;
  const { url } = await listen(async (req, res) => {
    uploaded = await slowDigest(req);
    Readable.from(gigabyte(), { objectMode: false }).pipe(res);
  });
  const gateway = await startServe(
    configFile(`{ listen: "127.0.0.1:0", admin: { listen: "127.0.0.1:0" }, upstreams: { api: "${url}" } }`),
  );
  const peak = () =>
    Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${gateway.child.pid}/status`, 'utf8'))[1]) / 1024;
  const idle = peak();
  const { outgoing, response } = open(gateway.url, '/', { method: 'PUT' });
  Readable.from(gigabyte(), { objectMode: false }).pipe(outgoing);
  const downloaded = await slowDigest(await response);
  const expected = createHash('md5');
  for (const chunk of gigabyte()) expected.update(chunk);
  expect([uploaded, downloaded]).toEqual(Array(2).fill(expected.digest('hex')));
  expect(peak() - idle).toBeLessThan(100);
});
