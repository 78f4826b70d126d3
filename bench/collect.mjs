// Preloaded into a process under test: SIGUSR2 makes it collect its garbage, and take on further V8 flags.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');
process.on('SIGUSR2', () => {
  collect();
  for (const flag of process.env.FLAGS_AFTER_WARM_UP?.split(' ') ?? []) setFlagsFromString(flag);
});
