import { Readable } from 'node:stream';
import { vi } from 'vitest';
import { runProgram } from '../../src/cli/program.js';
import { folder } from './files.js';

/** Commands share this process's folder and streams, so they run one at a time. */
let last = Promise.resolve();

/**
 * Like `runCli`, in this process, which saves half a second. It is for tests of what a command prints.
 * cli/commands.test.ts and the tutorial run the real program.
 */
export function runCommand(args, options = {}) {
  const result = last.then(() => run(args, options));
  last = result.catch(() => {});
  return result;
}

async function run(args, { cwd = folder(), env = {}, input = '' }) {
  const output = { stdout: '', stderr: '' };
  const spies = Object.keys(output).map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text) => {
      output[name] += text;
      return true;
    }),
  );
  spies.push(vi.spyOn(process, 'stdin', 'get').mockReturnValue(Readable.from([input])));
  for (const [name, value] of Object.entries({ STATE_DIR: folder(), VERSIONGATE_CONFIG: '', ...env }))
    vi.stubEnv(name, value);
  const home = process.cwd();
  process.chdir(cwd);
  try {
    await runProgram(args);
    return { code: process.exitCode ?? 0, signal: null, ...output };
  } finally {
    process.exitCode = undefined;
    process.chdir(home);
    for (const spy of spies) spy.mockRestore();
  }
}
