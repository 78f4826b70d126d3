import { loadSnapshot } from '../../core/decision/snapshot.js';
import { withLiveRules } from '../../runtime/gateway/live-rules.js';
import { RemoteKeys } from '../../runtime/sources/jwks.js';
import { RemoteSources } from '../../runtime/sources/remote-sources.js';
import { openStore } from '../../runtime/state/open-store.js';
import { DOCUMENT_NAME, parseDocument } from '../../runtime/steering/document.js';
import { createLogger, STDERR } from '../../runtime/telemetry/logger.js';
import { explain } from '../../tools/explain/explain.js';
import { type CommonOptions, configPath } from '../command.js';
import { print, printJson } from '../output.js';
import { render } from './render.js';
import { type RequestOptions, readRequest } from './request.js';

export async function run(options: CommonOptions & RequestOptions, url: string): Promise<void> {
  const { request, notes } = await readRequest(options, url);
  const { snapshot } = await loadSnapshot(configPath(options), 'app');
  const logger = createLogger(STDERR);
  const store = await openStore(snapshot, 'proxy', { logger, readOnly: true });
  const sources = new RemoteSources(store, logger);
  (await sources.prepare(snapshot))();
  const steering = await store
    ?.read(DOCUMENT_NAME)
    .then(parseDocument)
    .catch((error: Error) => void notes.push(`Overrides and rollouts are left out: ${error.message}.`));
  const keys = new RemoteKeys(logger, store);
  if (request.headers.authorization !== undefined) await keys.follow(snapshot.metadata.tokens);
  keys.close();
  await store?.close();
  for (const { name, state } of sources.status()) {
    notes.push(
      state === 'waiting'
        ? `Source ${name} has no saved rules, so its flags are missing.`
        : `The flags of source ${name} are the saved ones.`,
    );
  }
  const explanation = await explain(withLiveRules(snapshot, sources, steering), request);
  if (explanation.refusal?.code === 'no-route')
    notes.push('In an app, this request goes on to the next handler.');
  if (options.json) printJson({ ...explanation, notes });
  else print(render(explanation, notes));
}
