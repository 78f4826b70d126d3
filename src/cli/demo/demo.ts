import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ListenError, listen } from '../../hosts/http/listen.js';
import { serve } from '../../hosts/serve.js';
import { createLogger, STDERR } from '../../runtime/telemetry/logger.js';
import { type CommonOptions, UsageError } from '../command.js';
import { print } from '../output.js';
import { stopSignal } from '../signals.js';
import { sendSampleTraffic } from './sample-traffic.js';
import { tour } from './tour.js';
import { sampleWidgets, widgetService } from './widget-service.js';

const CONFIG = fileURLToPath(new URL('../../../config/widgets/widgets.yaml', import.meta.url));
const LOOPBACK = '127.0.0.1';

export async function run(options: CommonOptions): Promise<void> {
  if (options.config !== undefined)
    throw new UsageError('the demo has its own config. Use "serve" to run yours.');
  const stopped = stopSignal();
  const state = mkdtempSync(join(tmpdir(), 'versiongate-demo-'));
  process.once('exit', () => rmSync(state, { recursive: true, force: true }));

  const widgets = sampleWidgets();
  const stable = createServer(widgetService('stable', widgets));
  const canary = createServer(widgetService('canary', widgets));
  try {
    // The demo's config refers to these environment variables.
    const { env } = process;
    env.STATE_DIR = state;
    env.STABLE_URL = `http://${await listen(stable, { host: LOOPBACK, port: 0 }, 'upstreams.stable')}`;
    env.CANARY_URL = `http://${await listen(canary, { host: LOOPBACK, port: 0 }, 'upstreams.canary')}`;
    env.LISTEN ||= await preferPort(8080);
    env.ADMIN_LISTEN ||= await preferPort(9464);

    const serving = await serve({ config: CONFIG, logger: createLogger(STDERR, 'warn') });
    const samples = await sendSampleTraffic(serving.url);
    print([`Config: ${CONFIG}`, ...tour(serving.url, serving.adminUrl, samples)]);
    await stopped;
    await serving.close();
  } finally {
    stable.close();
    canary.close();
  }
}

/** The loopback address with this port if it is free, else with whichever port the system picks. */
async function preferPort(port: number): Promise<string> {
  const probe = createServer();
  try {
    const address = await listen(probe, { host: LOOPBACK, port }, 'listen');
    await once(probe.close(), 'close');
    return address;
  } catch (error) {
    if (error instanceof ListenError) return `${LOOPBACK}:0`;
    throw error;
  }
}
