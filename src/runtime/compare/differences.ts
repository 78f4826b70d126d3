import { setImmediate } from 'node:timers/promises';
import { isJson } from '../../core/shape/formats/table.js';
import { JsonError, scanJson } from '../../core/shape/json/document.js';
import { Meter } from '../../core/shape/json/meter.js';
import type { JsonSource } from '../../core/shape/json/source.js';
import type { Work } from '../../core/shape/json/work.js';
import { EVERY } from '../../core/shape/path.js';
import type { Lease } from '../pipeline/body/held-body.js';
import type { Answer } from './answer.js';
import { type Field, JsonDiff, type OnDifference, type PathSettings, WHOLE_BODY } from './json-diff.js';
import { type Finding, MORE } from './noise.js';
import { Skip } from './skip.js';

/** The most fields whose differences are told apart in one comparison. */
const MAX_FINDINGS = 5000;

const LOCATION: Field = { path: '(location)', id: 1 };
const CONTENT_TYPE: Field = { path: '(content-type)', id: 2 };
/** How long a comparison may keep requests waiting, in milliseconds. */
const SLICE_MS = 1;

/** The comparison of bodies that was queued last. They run one at a time, so that together they take one slice a turn. */
let lastInQueue: Promise<unknown> = Promise.resolve();

/** How `other` differs from `served`. */
export async function differencesOf(
  served: Answer,
  other: Answer,
  settings: PathSettings,
  lease: Lease,
): Promise<Finding[]> {
  if (served.status !== other.status)
    return [{ field: WHOLE_BODY, kind: 'status', detail: `${served.status} → ${other.status}` }];
  const found = new Map<string, Finding>();
  const report: OnDifference = (named, kind) => {
    const field = found.size < MAX_FINDINGS || found.has(`${kind} ${named.id}`) ? named : MORE;
    found.set(`${kind} ${field.id}`, { field, kind });
  };
  const isIgnored = ({ path }: Field): boolean =>
    settings.ignore.some(([first, ...rest]) => first !== EVERY && first?.text === path && rest.length === 0);

  // A redirect means its Location. Its body is a courtesy, which often names the upstream's own address.
  if (served.status >= 300 && served.status < 400 && served.location !== undefined) {
    if (served.location !== other.location && !isIgnored(LOCATION))
      report(LOCATION, other.location === undefined ? 'missing' : 'value');
    return [...found.values()];
  }
  const hasBody = served.status !== 204;
  if (hasBody && served.mediaType !== other.mediaType && !isIgnored(CONTENT_TYPE))
    report(CONTENT_TYPE, 'type');
  if (served.body.equals(other.body) || settings.ignore.some((path) => path.length === 0))
    return [...found.values()];
  if (isJson(served.mediaType) && isJson(other.mediaType))
    await runInSlices(compareJson(served.body, other.body, settings, lease, report));
  // The text of an error page is its framework's, and no caller reads it.
  else if (served.status < 300 && found.size === 0) report(WHOLE_BODY, 'value');
  return [...found.values()];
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
    else report(WHOLE_BODY, left || right ? 'type' : 'value');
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
