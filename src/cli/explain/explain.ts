import { explain } from '../../decision/explain.js';
import { loadSnapshot } from '../../decision/snapshot.js';
import { type CommonOptions, configPath } from '../command.js';
import { print, printJson } from '../output.js';
import { render } from './render.js';
import { type RequestOptions, readRequest } from './request.js';

export async function run(options: CommonOptions & RequestOptions, url: string): Promise<void> {
  const { request, notes } = await readRequest(options, url);
  const { snapshot } = await loadSnapshot(configPath(options), 'app');
  const explanation = await explain(snapshot, request);
  if (explanation.refusal?.code === 'no-route')
    notes.push('In an app, this request goes on to the next handler.');
  if (options.json) printJson({ ...explanation, notes });
  else print(render(explanation, notes));
}
