import type { Place } from '../../../config/place.js';
import type { Config } from '../../../config/schema/config.js';
import { type Pattern, parsePattern } from '../../../http/pattern.js';
import type { Endpoint } from '../../shape/change-set.js';
import { TooManySites } from '../../shape/rewind.js';
import type { Compiled } from './compiled.js';
import { sampleSegments, type WrittenPattern } from './patterns.js';

const ANY_ENDPOINT = parsePattern('/:any') as Pattern;

/**
 * Warns of an endpoint that cannot be served to the oldest callers. The gateway makes a plan only when a request needs
 * it, and making all of them can take seconds, so only `check` does this.
 */
export function reviewPlans({ config, changes, versions }: Compiled, root: Place): void {
  if (root.findings.some(({ severity }) => severity === 'error')) return;
  const [oldest, newest] = versions ? [0, versions.catalogue.newest.index] : [-1, -1];
  const tried = new Set<Endpoint>();
  for (const { pattern, place } of endpointsOfResources(config, root)) {
    const endpoint = changes.endpoint(pattern.method ?? 'GET', sampleSegments(pattern));
    if (tried.has(endpoint)) continue;
    tried.add(endpoint);
    try {
      endpoint.plan(oldest, newest, endpoint.flags);
    } catch (error) {
      if (!(error instanceof TooManySites)) throw error;
      place.warn(
        'too-many-places',
        `old callers get 500 here, because ${error.message}`,
        'Renames of the fields in "at" and "where" multiply them. List fewer paths, or rely on a field that stays.',
      );
    }
  }
}

function* endpointsOfResources({ resources }: Config, root: Place): Generator<WrittenPattern> {
  for (const [name, { at = [], where }] of Object.entries(resources)) {
    const place = root.at('resources', name);
    for (const [index, { route }] of at.entries()) yield { pattern: route, place: place.at('at', index) };
    if (where) yield { pattern: ANY_ENDPOINT, place: place.at('where') };
  }
}
