// Loads look-up tables of growing size, each in a process of its own. Run `npm run build` first.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { fileURLToPath } from 'node:url';
import { createGate } from '../dist/index.js';

const TIERS = ['free', 'standard', 'premium'];
const FORMATS = {
  csv: (rows) => `tenant,tier\n${rows.map(({ tenant, tier }) => `${tenant},${tier}`).join('\n')}`,
  json: (rows) => JSON.stringify(rows),
};

function heapUsed() {
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

async function measure(file) {
  const metadata = { tenant: {}, tier: { from: [{ table: { file, key: 'tenant', column: 'tier' } }] } };
  const before = heapUsed();
  const delay = monitorEventLoopDelay({ resolution: 1 });
  delay.enable();
  const [start, cpuAtStart] = [performance.now(), process.cpuUsage()];
  const gate = await createGate({ config: { metadata } });
  const [elapsed, { user, system }] = [performance.now() - start, process.cpuUsage(cpuAtStart)];
  delay.disable();
  const figures = {
    'load ms': elapsed,
    'CPU ms': (user + system) / 1000,
    'longest pause ms': delay.max / 1e6,
    'heap kept MB': (heapUsed() - before) / 2 ** 20,
  };
  await gate.close();
  return Object.fromEntries(Object.entries(figures).map(([name, value]) => [name, Math.round(value)]));
}

function compare(directory) {
  return Object.entries(FORMATS).flatMap(([format, write]) =>
    [100_000, 1_000_000].map((length) => {
      const file = join(directory, `tenants.${format}`);
      writeFileSync(
        file,
        write(Array.from({ length }, (_, row) => ({ tenant: `tenant-${row}`, tier: TIERS[row % 3] }))),
      );
      const output = execFileSync(process.execPath, ['--expose-gc', fileURLToPath(import.meta.url), file]);
      return { format, rows: length, ...JSON.parse(output) };
    }),
  );
}

if (process.argv[2]) {
  console.log(JSON.stringify(await measure(process.argv[2])));
} else {
  const directory = mkdtempSync(join(tmpdir(), 'versiongate-'));
  try {
    console.table(compare(directory));
  } finally {
    rmSync(directory, { recursive: true });
  }
}
