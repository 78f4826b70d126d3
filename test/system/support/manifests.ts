import { join } from 'node:path';
import { parseAllDocuments } from 'yaml';
import { start } from '../../support/cli.js';
import { folder, projectPath } from '../../support/files.js';
import { listen } from '../../support/http.js';
import { requireTool } from './run-tool.js';

/** The objects that a kustomization in the repository gives. Throws at an error, or at a deprecated field. */
export async function render(path) {
  // Some builds of kubectl first ask the current cluster for its version. That must never be a real one.
  const { url } = await listen((_req, res) => res.writeHead(404).end());
  const config = JSON.stringify({
    'current-context': 'test',
    contexts: [{ name: 'test', context: { cluster: 'test' } }],
    clusters: [{ name: 'test', cluster: { server: url } }],
  });
  const env = { KUBECONFIG: join(folder({ config }), 'config') };
  requireTool('kubectl');
  const { code, stdout, stderr } = await start('kubectl', ['kustomize', projectPath(path)], { env }).exited;
  if (code !== 0 || /deprecated/i.test(stderr)) throw new Error(`kubectl kustomize ${path}:\n${stderr}`);
  return parseAllDocuments(stdout).map((document) => document.toJS());
}

export const find = (objects, kind, name = 'versiongate') =>
  objects.find((object) => object.kind === kind && object.metadata.name === name);
