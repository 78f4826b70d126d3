import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

const running = new Set();
const scratch = mkdtempSync(join(tmpdir(), 'versiongate-bench-'));
process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
  rmSync(scratch, { recursive: true, force: true });
});
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

export const scratchFolder = () => mkdtempSync(join(scratch, 'run-'));

/** Starts a program that ends with this one, on `core` if one is given. */
export function launch(command, { env, core } = {}) {
  const [program, ...args] = core === undefined ? command : ['taskset', '-c', String(core), ...command];
  const child = spawn(program, args, {
    env: { ...process.env, ...env },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  running.add(child);
  const exited = once(child, 'exit').finally(() => running.delete(child));
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  return { child, pid: child.pid, exited, stop };
}

/** Starts a Node program, and waits for the line of JSON in which it gives its `url`. */
export async function startNode(args, options) {
  const launched = launch([process.execPath, ...args], options);
  for await (const line of createInterface(launched.child.stdout)) {
    if (!line.includes('"url"')) continue;
    launched.child.stdout.resume();
    return { ...launched, ...JSON.parse(line) };
  }
  throw new Error(`${args.join(' ')} ended before it listened`);
}

export function startGateway({ upstream, config = here('widgets.yaml'), env, core }) {
  const ports = { LISTEN: '127.0.0.1:0', ADMIN_LISTEN: '127.0.0.1:0' };
  const places = { STABLE_URL: upstream, CANARY_URL: upstream, STATE_DIR: scratchFolder() };
  return startNode([here('../dist/cli/main.js'), 'serve', '--config', config], {
    env: { ...ports, ...places, ...env },
    core,
  });
}

const statusMegabytes = (pid, field) =>
  Number(new RegExp(`${field}:\\s+(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) / 1024;

export const peakMegabytes = (pid) => statusMegabytes(pid, 'VmHWM');
export const residentMegabytes = (pid) => statusMegabytes(pid, 'VmRSS');
