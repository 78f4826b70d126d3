import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { onTestFinished } from 'vitest';
import { folder, projectPath } from './files.js';
import { send } from './http.js';

export const CLI = projectPath('dist/cli/main.js');

/** Starts a program, and kills it when the test ends. The examples' variables give it free loopback ports. */
export function start(program, args, { cwd = folder(), env = {}, input = '' } = {}) {
  const local = {
    LISTEN: '127.0.0.1:0',
    ADMIN_LISTEN: '127.0.0.1:0',
    STATE_DIR: folder(),
    VERSIONGATE_CONFIG: '',
  };
  // Its own process group, so that whatever it starts ends with it.
  const child = spawn(program, args, { cwd, env: { ...process.env, ...local, ...env }, detached: true });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  let isOver = false;
  const exited = once(child, 'close').then(([code, signal]) => {
    isOver = true;
    return { code, signal, ...output };
  });
  onTestFinished(async () => {
    if (!isOver) process.kill(-child.pid, 'SIGKILL');
    await exited;
  });

  /** The match, once standard output has one. Rejects if the program ends first. */
  const waitFor = async (pattern) => {
    while (!pattern.test(output.stdout)) {
      if (isOver) throw new Error(`ended without printing ${pattern}:\n${output.stdout}${output.stderr}`);
      await Promise.race([once(child.stdout, 'data'), exited]);
    }
    return pattern.exec(output.stdout);
  };
  return { child, output, exited, waitFor };
}

/** A test's process is over before V8's optimiser and a growing heap have paid for themselves. */
const SHORT_RUN = ['--no-opt', '--min-semi-space-size=16'];

export const startCli = (args, { nodeFlags = SHORT_RUN, ...options } = {}) =>
  start(process.execPath, [...nodeFlags, CLI, ...args], options);

/** Runs a command to its end. Gives `{ code, stdout, stderr }`. */
export const runCli = (args, options) => startCli(args, options).exited;

/** Starts `serve` and waits until it listens. */
export async function startServe(config, options) {
  const running = startCli(['serve', '--config', config], options);
  const [line] = await running.waitFor(/^.*"msg":"listening".*\n/m);
  const { url, adminUrl } = JSON.parse(line);
  return { ...running, url, adminUrl, send: (path, request) => send(url, path, request) };
}

/** The URL of a demo that is starting. */
export async function demoUrl({ waitFor }) {
  return (await waitFor(/listening on (\S+),.*Ctrl-C/s))[1];
}
