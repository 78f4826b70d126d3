import { explain } from '../../decision/explain.js';
import { loadSnapshot } from '../../decision/snapshot.js';
import { withLiveRules } from '../../gate/live-rules.js';
import { Feeds } from '../../sources/feeds.js';
import { RemoteKeys } from '../../sources/jwks.js';
import { openStore } from '../../state/open-store.js';
import { DOCUMENT_NAME, parseDocument } from '../../steering/document.js';
import { createLogger, STDERR } from '../../telemetry/logger.js';
import { type CommonOptions, configPath } from '../command.js';
import { print, printJson } from '../output.js';
import { render } from './render.js';
import { type RequestOptions, readRequest } from './request.js';

export async function run(options: CommonOptions & RequestOptions, url: string): Promise<void> {
  const { request, notes } = await readRequest(options, url);
  const { snapshot } = await loadSnapshot(configPath(options), 'app');
  const logger = createLogger(STDERR);
  const store = await openStore(snapshot, 'proxy', { logger, readOnly: true });
  const feeds = new Feeds(store, logger);
  (await feeds.prepare(snapshot))();
  const steering = await store
    ?.read(DOCUMENT_NAME)
    .then(parseDocument)
    .catch((error: Error) => void notes.push(`Overrides and rollouts are left out: ${error.message}.`));
  await store?.close();
  for (const { name, state } of feeds.status()) {
    notes.push(
      state === 'waiting'
        ? `Source ${name} has no saved rules, so its flags are missing.`
        : `The flags of source ${name} are the saved ones.`,
    );
  }
  const keys = new RemoteKeys(logger);
  if (request.headers.authorization !== undefined) await keys.follow(snapshot.metadata.tokens);
  keys.close();
  const explanation = await explain(withLiveRules(snapshot, feeds, steering), request);
  if (explanation.refusal?.code === 'no-route')
    notes.push('In an app, this request goes on to the next handler.');
  if (options.json) printJson({ ...explanation, notes });
  else print(render(explanation, notes));
}
