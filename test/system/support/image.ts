import { cpSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { folder, projectPath } from '../../support/files.js';
import { runTool } from './run-tool.js';

const linesOf = (path) =>
  readFileSync(projectPath(path), 'utf8')
    .split('\n')
    .filter((line) => line && !line.startsWith('#'));

function fromContext(source) {
  if (!linesOf('.dockerignore').includes(`!${source}`)) throw new Error(`.dockerignore hides ${source}`);
  return projectPath(source);
}

function copy(words, stage, stages) {
  const from = words[0].startsWith('--from=') && stages.get(words.shift().slice('--from='.length));
  const target = join(stage.cwd, words.pop());
  for (const word of words) {
    const source = from ? join(from.root, word) : fromContext(word);
    const destination = statSync(source).isDirectory() ? target : join(target, basename(source));
    cpSync(source, destination, { recursive: true, verbatimSymlinks: true });
  }
}

/** Follows the Dockerfile with a folder as each stage's root, and gives the last stage. */
export async function replayDockerfile() {
  const stages = new Map();
  let stage;
  for (const line of linesOf('Dockerfile')) {
    const [instruction, ...words] = line.split(' ');
    if (instruction === 'FROM') {
      stage = { root: folder(), env: {} };
      stages.set(words[2], stage);
    } else if (instruction === 'WORKDIR') {
      stage.cwd = join(stage.root, resolve('/', words[0]));
      mkdirSync(stage.cwd, { recursive: true });
    } else if (instruction === 'ENV') Object.assign(stage.env, Object.fromEntries([words[0].split('=')]));
    else if (instruction === 'COPY') copy(words, stage, stages);
    else if (instruction === 'ENTRYPOINT') stage.entrypoint = JSON.parse(words.join(' '));
    else if (instruction === 'CMD') stage.cmd = JSON.parse(words.join(' '));
    else if (instruction === 'USER') stage.user = words[0];
    // Other commands set up the system, and would act on this machine.
    else if (instruction === 'RUN' && ['npm', 'node'].includes(words[0])) {
      const env = { ...stage.env, npm_config_prefer_offline: 'true' };
      await runTool(words[0], words.slice(1), { cwd: stage.cwd, env });
    }
  }
  return stage;
}
