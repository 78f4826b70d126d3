import { serve } from '../hosts/serve.js';
import { type CommonOptions, configPath } from './command.js';
import { boundYoungGeneration, makeRoomForBuffers } from './heap.js';
import { stopSignal } from './signals.js';

export async function run(options: CommonOptions): Promise<void> {
  // Listen for signals before the ports open, so that one sent right after "listening" is handled.
  const stopped = stopSignal();
  const starting = serve({ config: configPath(options) });
  process.on(
    'SIGHUP',
    () =>
      void starting.then(
        ({ gateway }) => gateway.config.reload(),
        () => {},
      ),
  );
  const serving = await starting;
  boundYoungGeneration();
  makeRoomForBuffers();
  serving.gateway.logger.info({ signal: await stopped }, 'stopping');
  await serving.close();
}
