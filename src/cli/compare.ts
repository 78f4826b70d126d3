import { loadSnapshot } from '../core/decision/snapshot.js';
import { comparisonReport } from '../runtime/compare/report.js';
import type {
  ComparedRoute,
  ComparisonReport,
  FieldReport,
  VersionComparison,
} from '../runtime/compare/types.js';
import { openStore } from '../runtime/state/open-store.js';
import type { Store } from '../runtime/state/store.js';
import { createLogger, STDERR } from '../runtime/telemetry/logger.js';
import { CommandError, type CommonOptions, configPath, EXIT_FAILED, UsageError } from './command.js';
import { print, printJson, table } from './output.js';

interface Options extends CommonOptions {
  min: string;
  route?: string;
}

export async function run(options: Options): Promise<void> {
  if (!/^[1-9]\d*$/.test(options.min)) throw new UsageError('--min is a whole number from 1, like 100.');
  const min = Number(options.min);
  const report = select(await read(configPath(options)), options.route);
  const reasons = report.routes.flatMap((route) => reasonsAgainst(route, min));
  if (report.routes.length === 0) reasons.push('No route has "compare", so nothing was compared.');
  if (reasons.length > 0) process.exitCode = EXIT_FAILED;
  if (options.json) {
    printJson({ ok: reasons.length === 0, reasons, ...report });
    return;
  }
  print([
    ...report.routes.flatMap((route) => linesOf(route, report)),
    ...(reasons.length > 0 ? reasons : ['No differences.', ...notesOnVersions(report, min)]),
  ]);
}

/** Opens the state read-only, so that this can run while the gateway does. */
async function read(file: string): Promise<ComparisonReport> {
  const { snapshot } = await loadSnapshot(file, 'app');
  const logger = createLogger(STDERR, 'silent');
  const store = (await openStore(snapshot, 'proxy', { logger, readOnly: true })) as Store;
  try {
    return await comparisonReport(store, snapshot);
  } catch (error) {
    throw new CommandError(`the state cannot be read: ${(error as Error).message}`);
  } finally {
    await store.close();
  }
}

function select(report: ComparisonReport, id: string | undefined): ComparisonReport {
  if (id === undefined) return report;
  const routes = report.routes.filter(({ route }) => route === id);
  if (routes.length > 0)
    return { routes, comparisons: report.comparisons.filter(({ route }) => route === id) };
  const known = report.routes.map(({ route }) => route).join(', ') || 'none';
  throw new UsageError(`No route ${JSON.stringify(id)} has "compare". These have: ${known}.`);
}

function reasonsAgainst({ route, compared, different }: ComparedRoute, min: number): string[] {
  if (different > 0) return [`${route}: ${different} of ${compared} answers differed.`];
  if (compared === 0)
    return [`${route}: nothing has been compared with these upstreams and changes, in this state store.`];
  return compared < min
    ? [`${route}: too little was compared, ${compared} of the ${min} that --min asks for.`]
    : [];
}

function notesOnVersions({ comparisons }: ComparisonReport, min: number): string[] {
  return comparisons
    .filter(({ compared }) => compared < min)
    .map(
      ({ route, version, compared }) =>
        `note: on ${route}, only ${compared} compared for version ${version}.`,
    );
}

function linesOf({ route, with: other, sample, methods }: ComparedRoute, report: ComparisonReport): string[] {
  const versions = report.comparisons.filter((each) => each.route === route);
  const fields = versions.flatMap(({ version, fields }) => fields.map((field) => fieldRow(version, field)));
  const indented = (header: string[], rows: string[][]): string[] =>
    rows.length === 0 ? [] : [...table([header, ...rows]).map((line) => `  ${line}`), ''];
  return [
    `${route}: ${Number((sample * 100).toPrecision(6))}% of ${methods.join(', ')} requests are copied to ${other}`,
    '',
    ...indented(['version', 'compared', 'different', 'skipped'], versions.map(versionRow)),
    ...indented(['version', 'path', 'kind', 'count', 'latest request'], fields),
  ];
}

function versionRow({ version, compared, different, skipped }: VersionComparison): string[] {
  const reasons = Object.entries(skipped).map(([reason, count]) => `${count} ${reason}`);
  return [version ?? '-', String(compared), String(different), reasons.join(', ') || '0'];
}

function fieldRow(
  version: string | null,
  { path, kind, detail, noise, count, requestId }: FieldReport,
): string[] {
  const what = [kind, detail, noise && '(noise)'].filter(Boolean).join(' ');
  return [version ?? '-', path, what, String(count), requestId ?? ''];
}
