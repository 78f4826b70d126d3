import { DAY_MS } from '../../config/schema/usage.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Version } from '../../core/versions/version.js';
import type { Store, Tally } from '../state/store.js';
import { Consumers } from './consumers.js';
import type { UsageReport, VersionUsage } from './report-types.js';
import { readSummary, type Summary, timeOf, total } from './summary.js';
import { HOUR_MS } from './tables.js';
import { WRITE_EVERY_MS } from './writer.js';

export interface UsageQuery {
  /** In milliseconds. The default is `usage.window`. */
  window?: number | undefined;
  version?: Version | undefined;
  consumer?: string | undefined;
  route?: string | undefined;
  limit: number;
  offset: number;
  /** Why the reporting gateway's latest counts are not in the store. */
  unstored?: string | undefined;
}

/** The time that a verdict covers, and what speaks against trusting the record of it. */
interface Evidence {
  from: number;
  to: number;
  doubts: readonly string[];
}

/** Who called which version in a window, and whether each can be retired. Filters narrow only the consumers. */
export async function usageReport(
  store: Store | undefined,
  snapshot: Snapshot,
  query: UsageQuery,
): Promise<UsageReport> {
  const { maxConsumers, window: usualWindow } = snapshot.config.usage;
  const { window = usualWindow, limit, offset } = query;
  const to = Date.now();
  const from = to - window;
  // A pause may lie across the window's start.
  const summary = await readSummary(store, from - longestPause(from, to), from);
  const doubts = [
    query.unstored !== undefined &&
      `The latest requests are missing, as they cannot be stored: ${query.unstored}.`,
    isDefaultUnknown(snapshot) &&
      `Any version may be a default: the flag ${snapshot.versions?.defaultFlag} has not come from its source.`,
  ].filter((doubt) => doubt !== false);
  const consumers = new Consumers(maxConsumers);
  if (store) await consumers.read(store, from, { ...query, version: query.version?.normalised });

  const listed = query.version ? [query.version] : (snapshot.versions?.catalogue.all ?? []);
  const versions = listed.map(
    (version): VersionUsage => ({
      ...verdictOn(version, snapshot, summary, { from, to, doubts }),
      ...consumers.page(version.normalised, offset, limit),
    }),
  );
  const notes = [
    !store && 'Nothing is recorded: the config has no state.',
    consumers.isCapped && `Consumers beyond the cap of ${maxConsumers} are summed as "other".`,
  ];
  return {
    window: { from: new Date(from).toISOString(), to: new Date(to).toISOString() },
    limit,
    offset,
    maxConsumers,
    isCapped: consumers.isCapped,
    notes: [...notes.filter((note) => note !== false), ...doubts],
    versions: versions.sort((a, b) => b.requests - a.requests),
    traffic: trafficOf(listed, summary, from, to),
    changes: snapshot.changes.changes.map(({ id, description }) => {
      const tally = summary.changes.get(id);
      return { id, description, uses: tally?.count ?? 0, lastUsed: timeOf(tally?.last) };
    }),
  };
}

function verdictOn(
  version: Version,
  snapshot: Snapshot,
  summary: Summary,
  { from, to, doubts }: Evidence,
): Omit<VersionUsage, 'consumers' | 'consumerCount'> {
  const { count: requests, last } = total(summary.requests.get(version.normalised)?.values());
  const isDefault = canBeDefault(version, snapshot);
  const gap = unwatched([...(summary.watched.get(version.normalised)?.values() ?? [])], from, to);
  const reasons = [
    requests > 0 && `It got ${requests} ${requests === 1 ? 'request' : 'requests'} in the window.`,
    isDefault && 'It is a default version: callers who name none can get it.',
    gap,
    ...doubts,
  ].filter((reason) => typeof reason === 'string');
  const { deprecated, sunset } = version.config;
  const lifecycle = { deprecated: timeOf(deprecated), sunset: timeOf(sunset) };
  return {
    version: version.label,
    requests,
    lastSeen: timeOf(last),
    safeToRetire: reasons.length === 0,
    reasons,
    isDefault,
    ...lifecycle,
  };
}

function canBeDefault(version: Version, { versions, rules }: Snapshot): boolean {
  const named = versions?.defaultFlag === undefined ? [] : rules.variations(versions.defaultFlag);
  return (
    versions?.default === version ||
    named.some(({ value }) => versions?.catalogue.ask(String(value))?.version === version)
  );
}

function isDefaultUnknown({ versions, layers, layerOf }: Snapshot): boolean {
  const flag = versions?.defaultFlag;
  return flag !== undefined && !layerOf.has(flag) && layers.some(({ data }) => !data);
}

/** A restart is no gap: while every gateway is down, no call gets through unseen. A long silence may be a bypass. */
function longestPause(from: number, to: number): number {
  return Math.max((to - from) / 30, 5 * WRITE_EVERY_MS);
}

function unwatched(spans: Tally[], from: number, to: number): string | undefined {
  const all = total(spans);
  if (all.last < from) return 'It was not watched in the window.';
  if (all.first > from)
    return `It has been watched only since ${timeOf(all.first)}, not for the whole window.`;
  const allowed = longestPause(from, to);
  let watchedTo = all.first;
  // The runs of replicas overlap.
  for (const { first, last } of spans.sort((a, b) => a.first - b.first))
    if (first - watchedTo <= allowed) watchedTo = Math.max(watchedTo, last);
  return to - watchedTo > allowed ? `It was not watched for a while after ${timeOf(watchedTo)}.` : undefined;
}

function trafficOf(
  versions: readonly Version[],
  { requests }: Summary,
  from: number,
  to: number,
): UsageReport['traffic'] {
  const step = to - from <= 2 * DAY_MS ? HOUR_MS : DAY_MS;
  const first = Math.floor(from / step);
  const traffic = Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => ({
    from: new Date((first + index) * step).toISOString(),
    requests: Object.fromEntries(versions.map(({ label }) => [label, 0])),
  }));
  for (const { label, normalised } of versions) {
    for (const [hour, { count }] of requests.get(normalised) ?? []) {
      const counts = traffic[Math.floor((hour * HOUR_MS) / step) - first]?.requests;
      if (counts) counts[label] = (counts[label] ?? 0) + count;
    }
  }
  return traffic;
}
