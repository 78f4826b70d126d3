import type { Place } from '../../../config/place.js';
import { TooManySites } from '../../shape/rewind.js';
import type { Compiled } from './compiled.js';
import { sampleSegments } from './patterns.js';

/**
 * Warns of an entry of `at` whose endpoint cannot be served to the oldest callers. The gateway makes a plan only when a
 * request needs it, and making all of them can take seconds, so only `check` does this.
 */
export function reviewPlans({ config, changes, versions }: Compiled, root: Place): void {
  if (root.findings.some(({ severity }) => severity === 'error')) return;
  const [oldest, newest] = versions ? [0, versions.catalogue.newest.index] : [-1, -1];
  for (const [name, { at = [] }] of Object.entries(config.resources)) {
    for (const [index, { route }] of at.entries()) {
      const endpoint = changes.endpoint(route.method ?? 'GET', sampleSegments(route));
      try {
        endpoint.plan(oldest, newest, endpoint.flags);
      } catch (error) {
        if (!(error instanceof TooManySites)) throw error;
        root
          .at('resources', name, 'at', index)
          .warn(
            'too-many-places',
            `old callers get 500 at ${route.text}, because ${error.message}`,
            'Renames along the paths of "at" multiply them. List fewer, or find the resource by "where".',
          );
      }
    }
  }
}
