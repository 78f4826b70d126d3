import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { folder, projectPath } from '../../support/files.js';
import { listen } from '../../support/http.js';
import { runTool } from './run-tool.js';

/** The objects that a kustomization in the repository gives. */
export async function render(path) {
  // Some builds of kubectl first ask the current cluster for its version. That must never be a real one.
  const { url } = await listen((_req, res) => res.writeHead(404).end());
  const config = JSON.stringify({
    'current-context': 'test',
    contexts: [{ name: 'test', context: { cluster: 'test' } }],
    clusters: [{ name: 'test', cluster: { server: url } }],
  });
  const env = { KUBECONFIG: join(folder({ config }), 'config') };
  const text = await runTool('kubectl', ['kustomize', projectPath(path)], { env });
  return parseAllDocuments(text).map((document) => document.toJS());
}

export const find = (objects, kind, name = 'versiongate') =>
  objects.find((object) => object.kind === kind && object.metadata.name === name);
