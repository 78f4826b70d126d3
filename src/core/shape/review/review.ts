import type { ConfigFiles } from '../../../config/files.js';
import { Place } from '../../../config/place.js';
import type { ChangeConfig } from '../../../config/schema/changes.js';
import type { Config } from '../../../config/schema/config.js';
import { loadHooks } from '../hooks/load.js';
import { compileOperations } from '../operations/table.js';
import { DIRECTIONS, type Direction } from '../resource.js';
import { runExample } from './examples.js';
import { warnOfLosses } from './losses.js';

/**
 * The checks that only `check` runs on valid changes: that their examples hold, and that they lose no data.
 */
export async function reviewChanges(config: Config, root: Place, files: ConfigFiles): Promise<void> {
  if (root.findings.some(({ severity }) => severity === 'error')) return;
  // Loading the config has already reported whatever compiling finds.
  const ignored = new Place();
  const hooks = await loadHooks(config.changes, ignored, files);
  for (const [index, change] of config.changes.entries()) {
    const place = root.at('changes', index);
    const directions = directionsOf(change, config);
    for (const [at, operation] of change.ops.entries()) {
      warnOfLosses(operation, hooks, directions, place.at('ops', at));
    }
    const operations = compileOperations(change.ops, ignored, hooks);
    for (const [at, example] of (change.examples ?? []).entries()) {
      await runExample(example, change, operations, directions, place.at('examples', at));
    }
  }
}

function directionsOf(change: ChangeConfig, { resources }: Config): readonly Direction[] {
  if (change.in) return [change.in];
  if (change.resource === undefined) {
    const moves = change.ops.flatMap(({ moved }) => (moved ? [moved.from, moved.to] : []));
    const hasBody = moves.some(({ method }) => method !== undefined && method !== 'GET');
    return change.route?.method === 'GET' && !hasBody ? ['response'] : DIRECTIONS;
  }
  const { at = [], where, schema } = resources[change.resource] ?? {};
  return DIRECTIONS.filter(
    (direction) => where || schema || at.some((entry) => entry[direction] !== undefined),
  );
}
