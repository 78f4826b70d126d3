// Time and memory to reshape one large response, through the standalone proxy. Each size gets a fresh process.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { peakMegabytes, startGateway } from './processes.mjs';
import { median, printTable } from './report.mjs';
import { widgetList } from './widgets.mjs';

const ROUNDS = 9;

async function measure(bytes) {
  const body = Buffer.from(widgetList(bytes));
  const upstream = createServer((_, response) =>
    response.setHeader('content-type', 'application/json').end(body),
  );
  await once(upstream.listen(0, '127.0.0.1'), 'listening');
  const gateway = await startGateway({ upstream: `http://127.0.0.1:${upstream.address().port}` });
  const idle = peakMegabytes(gateway.pid);
  const times = [];
  let memory;
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now();
    const reply = await (await fetch(`${gateway.url}/api/widgets`)).arrayBuffer();
    times.push(performance.now() - start);
    memory ??= peakMegabytes(gateway.pid) - idle;
    if (JSON.parse(Buffer.from(reply)).data.at(-1).name === undefined)
      throw new Error('the reply has the wrong shape');
  }
  await gateway.stop();
  upstream.close();
  return { time: median(times), memory };
}

const small = await measure(1e6);
const large = await measure(1e7);
const row = (name, { time, memory }) => [name, `${time.toFixed(0)} ms`, `${memory.toFixed(0)} MB`];
printTable([
  ['body', 'time', 'added peak memory'],
  row('1 MB', small),
  row('10 MB', large),
  ['ratio', (large.time / small.time).toFixed(1), (large.memory / small.memory).toFixed(1)],
]);
