import type { OperationConfigs } from '../../../config/schema/operations.js';
import type { Effect } from '../effect.js';
import type { HookFiles } from '../hooks/load.js';
import { HookRunner } from '../hooks/runner.js';
import type { Operation } from './operation.js';

/** Returns undefined for a file that is not among `files`: loading it has already reported why. */
export function compileCode(
  { file, timeout }: OperationConfigs['code'],
  files: HookFiles,
): Operation | undefined {
  const loaded = files.get(file);
  if (!loaded) return undefined;
  const { request, response, digest } = loaded;
  const effects: Effect[] = [{ kind: 'unknown', at: [], reason: `it goes through the hook ${file}` }];
  return {
    effects: { request: effects, response: effects },
    hooks: {
      request: request && new HookRunner(request, `the request hook of ${file}`, timeout),
      response: response && new HookRunner(response, `the response hook of ${file}`, timeout),
      digest,
    },
  };
}
