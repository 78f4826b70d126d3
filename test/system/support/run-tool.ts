import { spawnSync } from 'node:child_process';
import { start } from '../../support/cli.js';

/** Runs a program to its end and gives its standard output. Throws if it is missing or fails. */
export async function runTool(program, args, options) {
  requireTool(program);
  const { code, stdout, stderr } = await start(program, args, options).exited;
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} exited with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

export function requireTool(program) {
  if (spawnSync('sh', ['-c', 'command -v "$0"', program]).status !== 0)
    throw new Error(`${program} is not on PATH. .ci/run names the package that has it.`);
}
