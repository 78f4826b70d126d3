import { setImmediate } from 'node:timers/promises';
import { isJson } from '../../core/shape/formats/table.js';
import { JsonError, scanJson } from '../../core/shape/json/document.js';
import { Meter } from '../../core/shape/json/meter.js';
import type { JsonSource } from '../../core/shape/json/source.js';
import type { Work } from '../../core/shape/json/work.js';
import { EVERY } from '../../core/shape/path.js';
import type { Lease } from '../pipeline/body/held-body.js';
import type { Answer } from './answer.js';
import { JsonDiff, type OnDifference, type PathSettings } from './json-diff.js';
import { Skip } from './skip.js';
import type { Difference } from './types.js';

/** The path under which differences are counted once there are too many to name. */
export const MORE = '(more)';

const MAX_DIFFERENCES = 500;
/** How long a comparison may keep requests waiting, in milliseconds. */
const SLICE_MS = 1;

/** The comparison of bodies that was queued last. They run one at a time, so that together they take one slice a turn. */
let lastInQueue: Promise<unknown> = Promise.resolve();

/** How `other` differs from `served`. Each path and kind is listed once, and none is marked as noise yet. */
export async function differencesOf(
  served: Answer,
  other: Answer,
  settings: PathSettings,
  lease: Lease,
): Promise<Difference[]> {
  if (served.status !== other.status)
    return [{ path: '$', kind: 'status', detail: `${served.status} → ${other.status}`, noise: false }];
  const found = new Map<string, Difference>();
  const report: OnDifference = (named, kind) => {
    const path = found.size < MAX_DIFFERENCES || found.has(`${kind} ${named}`) ? named : MORE;
    found.set(`${kind} ${path}`, { path, kind, noise: false });
  };
  const isIgnored = (name: string): boolean =>
    settings.ignore.some(([first, ...rest]) => first !== EVERY && first?.text === name && rest.length === 0);

  // A redirect means its Location. Its body is a courtesy, which often names the upstream's own address.
  if (served.status >= 300 && served.status < 400 && served.location !== undefined) {
    if (served.location !== other.location && !isIgnored('(location)'))
      report('(location)', other.location === undefined ? 'missing' : 'value');
    return [...found.values()];
  }
  const hasBody = served.status !== 204;
  if (hasBody && served.mediaType !== other.mediaType && !isIgnored('(content-type)'))
    report('(content-type)', 'type');
  if (served.body.equals(other.body) || settings.ignore.some((path) => path.length === 0))
    return [...found.values()];
  if (isJson(served.mediaType) && isJson(other.mediaType))
    await runInSlices(compareJson(served.body, other.body, settings, lease, report));
  // The text of an error page is its framework's, and no caller reads it.
  else if (served.status < 300 && found.size === 0) report('$', 'value');
  return [...found.values()];
}

/** Marks the differences at whose paths the serving upstream, asked twice, had the differences `own`. */
export function markNoise(differences: readonly Difference[], own: readonly Difference[]): Difference[] {
  const isOwn = ({ path, kind }: Difference): boolean =>
    own.some((each) => {
      if (kind === 'status' || each.kind === 'status') return kind === each.kind;
      // A list that grows or shrinks says nothing of the fields in its items.
      return each.path === path || (path.startsWith(`${each.path}.`) && !each.path.endsWith(EVERY));
    });
  return differences.map((each) => ({ ...each, noise: each.path !== MORE && isOwn(each) }));
}

function* compareJson(
  served: Buffer,
  other: Buffer,
  settings: PathSettings,
  lease: Lease,
  report: OnDifference,
): Work<void> {
  const meter = new Meter(lease.limits.memory, lease);
  function* scan(bytes: Buffer): Work<JsonSource | undefined> {
    try {
      return yield* scanJson(bytes, {
        maxDepth: lease.limits.depth,
        meter,
        largeSize: Number.POSITIVE_INFINITY,
      });
    } catch (error) {
      if (error instanceof JsonError && error.kind !== 'size' && error.kind !== 'depth') return undefined;
      throw error;
    }
  }
  try {
    const [left, right] = [yield* scan(served), yield* scan(other)];
    if (left && right) yield* new JsonDiff(left, right, report).run(settings);
    else report('$', left || right ? 'type' : 'value');
  } catch (error) {
    throw error instanceof JsonError ? new Skip('too-large') : error;
  } finally {
    meter.close();
  }
}

/** Runs `work` apart from the queues of reshaping, where a caller's body would have to wait for it. */
function runInSlices(work: Work<void>): Promise<void> {
  const done = lastInQueue.then(async () => {
    for (;;) {
      await setImmediate();
      const deadline = performance.now() + SLICE_MS;
      do if (work.next().done) return;
      while (performance.now() < deadline);
    }
  });
  lastInQueue = done.catch(() => {});
  return done;
}
