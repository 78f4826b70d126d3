import type { Snapshot } from '../../core/decision/snapshot.js';
import type { Store, Tally } from '../state/store.js';
import { type RequestIds, readRequestIds } from './request-ids.js';
import { type RowKey, readTable, tablesOf } from './tables.js';
import type { ComparisonReport, VersionComparison } from './types.js';

/** What all replicas have found with this config. Rejects if the store cannot be read. */
export async function comparisonReport(store: Store, snapshot: Snapshot): Promise<ComparisonReport> {
  const report: ComparisonReport = { routes: [], comparisons: [] };
  const tables = tablesOf(snapshot);
  const ids = tables.size > 0 ? await readRequestIds(store) : {};
  const labels = snapshot.versions?.catalogue.all.map(({ label }) => label) ?? [];
  const rank = ({ version }: VersionComparison): number => labels.indexOf(version ?? '');
  for (const [{ id, compare }, table] of tables) {
    const versions = versionsOf(id, await readTable(store, table), ids[table] ?? {})
      // A version that has left the config has no callers to break.
      .filter(({ version }) => version === null || labels.includes(version))
      .sort((a, b) => rank(a) - rank(b));
    const sum = (count: 'compared' | 'different'): number =>
      versions.reduce((all, each) => all + each[count], 0);
    report.comparisons.push(...versions);
    report.routes.push({
      route: id,
      with: compare.with.name,
      sample: compare.sample,
      methods: compare.methods,
      compared: sum('compared'),
      different: sum('different'),
    });
  }
  return report;
}

function versionsOf(
  route: string,
  rows: ReadonlyMap<string, Tally>,
  ids: RequestIds[string],
): VersionComparison[] {
  const versions = new Map<string | null, VersionComparison>();
  for (const [text, { count, last }] of rows) {
    const key: RowKey = JSON.parse(text);
    const [, version] = key;
    const sums: VersionComparison = versions.get(version) ?? {
      route,
      version,
      compared: 0,
      different: 0,
      skipped: {},
      fields: [],
    };
    versions.set(version, sums);
    if (key[0] === 'field') {
      const [, , path, kind, noise, detail] = key;
      const lastSeen = new Date(last).toISOString();
      sums.fields.push({
        path,
        kind,
        count,
        noise,
        detail: detail || undefined,
        lastSeen,
        requestId: ids[text]?.[0],
      });
    } else if (key[2] === 'same' || key[2] === 'different') {
      sums.compared += count;
      if (key[2] === 'different') sums.different += count;
    } else {
      sums.skipped[key[2]] = count;
    }
  }
  for (const { fields } of versions.values())
    fields.sort(
      (a, b) => Number(a.noise) - Number(b.noise) || b.count - a.count || a.path.localeCompare(b.path),
    );
  return [...versions.values()];
}
