import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { afterAll, beforeAll, vi } from 'vitest';
import { projectPath } from '../support/files.js';
import { startProxy } from '../support/hosts.js';

/**
 * Runs an example's service for the whole file, once per entry of `services` (URL variable → environment).
 * Gives a function that starts the example's config, or another, in front of them.
 */
export function scenario(name, services = { STABLE_URL: {} }) {
  const children = [];
  const urls = {};
  beforeAll(async () => {
    for (const [variable, environment] of Object.entries(services)) {
      const child = spawn(process.execPath, [projectPath(`config/${name}/service.mjs`)], {
        env: { ...process.env, ...environment, PORT: '0' },
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      children.push(child);
      const { value } = await createInterface(child.stdout)[Symbol.asyncIterator]().next();
      if (!value) throw new Error(`config/${name}/service.mjs did not start`);
      urls[variable] = value;
    }
  });
  afterAll(() => {
    for (const child of children) child.kill();
  });
  return (config = projectPath(`config/${name}/versiongate.yaml`)) => {
    for (const [variable, url] of Object.entries(urls)) vi.stubEnv(variable, url);
    return startProxy(config);
  };
}

/** Request options with this header, or with none if `value` is undefined. */
export const sending = (header, value) => ({ headers: value === undefined ? {} : { [header]: value } });
