import { DAY_MS } from '../../config/schema/usage.js';
import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Change } from '../../core/shape/change.js';
import type { Version } from '../../core/versions/version.js';
import type { Store, Tally } from '../state/store.js';
import { ConsumerReport } from './consumer-report.js';
import type { ChangeUsage, UsageReport, VersionUsage } from './report-types.js';
import { readSummary, type Summary, timeOf, total } from './summary.js';
import { HOUR_MS, visitRows } from './tables.js';
import { WRITE_EVERY_MS } from './writer.js';

export interface UsageQuery {
  /** In milliseconds. The default is `usage.window`. */
  window?: number | undefined;
  version?: Version | undefined;
  /**
   * Lists the consumers of this version alone, in the report's `focus`. The other filters then leave `versions`
   * whole. If the config does not list it, the oldest version in use is taken.
   */
  focus?: string | undefined;
  consumer?: string | undefined;
  route?: string | undefined;
  limit: number;
  offset: number;
  /** The error that keeps this gateway's latest counts out of the store, if any. */
  unstored?: string | undefined;
}

/** The period that a report covers, and any reasons why its data may be incomplete. */
interface ReportWindow {
  from: number;
  to: number;
  caveats: readonly string[];
}

/** Who called which version in a window, and whether each can be retired. Filters narrow only the consumers. */
export async function usageReport(
  store: Store | undefined,
  snapshot: Snapshot,
  query: UsageQuery,
): Promise<UsageReport> {
  const { maxConsumers, window: defaultWindow } = snapshot.config.usage;
  const { window = defaultWindow, limit, offset } = query;
  const to = Date.now();
  const from = to - window;
  // Read from before the window too, because a tolerated gap in recording may span its start.
  const summary = await readSummary(store, from - maxGapMs(from, to), from);
  const caveats = [
    query.unstored !== undefined &&
      `The latest requests are missing, as they cannot be stored: ${query.unstored}.`,
    isDefaultUnknown(snapshot) &&
      `Any version may be a default: the flag ${snapshot.versions?.defaultFlag} has not come from its source.`,
  ].filter((caveat) => caveat !== false);
  const focus = query.focus === undefined ? undefined : versionToFocus(query.focus, snapshot, summary);
  const consumers = new ConsumerReport(maxConsumers, {
    ...(!focus && query),
    version: query.version?.normalised,
  });
  const focused = focus && new ConsumerReport(maxConsumers, { ...query, version: focus.normalised });
  if (store) {
    await visitRows(store, 'usage', from, (key, tally) => {
      consumers.add(key, tally);
      focused?.add(key, tally);
    });
  }

  const listed = query.version ? [query.version] : (snapshot.versions?.catalogue.all ?? []);
  const versions = listed.map(
    (version): VersionUsage => ({
      ...verdictOn(version, snapshot, summary, { from, to, caveats }),
      ...consumers.page(version.normalised, offset, focus ? 0 : limit),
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
    notes: [...notes.filter((note) => note !== false), ...caveats],
    versions: versions.sort((a, b) => b.requests - a.requests),
    ...(focused && { focus: { version: focus.label, ...focused.page(focus.normalised, offset, limit) } }),
    traffic: trafficOf(listed, summary, from, to),
    changes: snapshot.changes.changes.map((change) => usageOfChange(change, summary)),
  };
}

/** The oldest version in use is the default, because it is the next to retire. */
function versionToFocus(asked: string, { versions }: Snapshot, { requests }: Summary): Version | undefined {
  const all = versions?.catalogue.all ?? [];
  const isInUse = ({ normalised }: Version): boolean => total(requests.get(normalised)?.values()).count > 0;
  return versions?.catalogue.find(asked) ?? all.find(isInUse) ?? all[0];
}

function usageOfChange({ id, description }: Change, summary: Summary): ChangeUsage {
  const uses = summary.changes.get(id);
  const altered = summary.alteredBody.get(id)?.count ?? 0;
  return {
    id,
    description,
    uses: uses?.count ?? 0,
    lastUsed: timeOf(uses?.last),
    altered,
    // `uses` cannot tell this: it also counts changes to the head, and release 0.1.0 stored no `altered`.
    neverAltered: altered === 0 && summary.ranOnBody.has(id),
  };
}

function verdictOn(
  version: Version,
  snapshot: Snapshot,
  summary: Summary,
  { from, to, caveats }: ReportWindow,
): Omit<VersionUsage, 'consumers' | 'consumerCount'> {
  const { count: requests, last } = total(summary.requests.get(version.normalised)?.values());
  const isDefault = canBeDefault(version, snapshot);
  const gap = describeGap([...(summary.watched.get(version.normalised)?.values() ?? [])], from, to);
  const reasons = [
    requests > 0 && `It got ${requests} ${requests === 1 ? 'request' : 'requests'} in the window.`,
    isDefault && 'It is a default version: callers who name none can get it.',
    gap,
    ...caveats,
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

/**
 * The longest gap in recording that still lets a version be called safe to retire. A short gap is a restart,
 * during which no call gets through. In a long one, traffic may have bypassed the gateway.
 */
function maxGapMs(from: number, to: number): number {
  return Math.max((to - from) / 30, 5 * WRITE_EVERY_MS);
}

/** Says which part of the window no gateway was recording in. Undefined if all of it is covered. */
function describeGap(spans: Tally[], from: number, to: number): string | undefined {
  const all = total(spans);
  if (all.last < from) return 'It was not watched in the window.';
  if (all.first > from)
    return `It has been watched only since ${timeOf(all.first)}, not for the whole window.`;
  const allowed = maxGapMs(from, to);
  let watchedTo = all.first;
  // Extend the covered period span by span. The spans of different replicas overlap.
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
