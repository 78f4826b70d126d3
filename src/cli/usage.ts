import { stringify } from 'csv-stringify/sync';
import { usageWindow } from '../config/schema/usage.js';
import { loadSnapshot } from '../core/decision/snapshot.js';
import { withLiveRules } from '../runtime/gateway/live-rules.js';
import { RemoteSources } from '../runtime/sources/remote-sources.js';
import { openStore } from '../runtime/state/open-store.js';
import { createLogger, STDERR } from '../runtime/telemetry/logger.js';
import { usageReport } from '../runtime/usage/report.js';
import type { UsageReport, VersionUsage } from '../runtime/usage/report-types.js';
import { CommandError, type CommonOptions, configPath, EXIT_FAILED, UsageError } from './command.js';
import { print, printable, printError, printJson, table } from './output.js';

interface Options extends CommonOptions {
  csv?: boolean;
  retire?: string;
  window?: string;
  consumer?: string;
  route?: string;
}

/** Consumers shown for each version in the table. The other formats, and `--retire`, have them all. */
const MAX_SHOWN_CONSUMERS = 10;

export async function run(options: Options): Promise<void> {
  if (options.json && options.csv) throw new UsageError('Choose one of --json and --csv.');
  const report = await read(options);
  const [retiring] = options.retire === undefined ? [] : report.versions;
  if (options.json) printJson(report);
  else if (options.csv) process.stdout.write(csvOf(report));
  else print(retiring ? verdictOn(retiring, report) : overview(report));
  if (!options.json) printError(report.notes.map((note) => `note: ${note}`));
  if (retiring && !retiring.safeToRetire) process.exitCode = EXIT_FAILED;
}

/** Builds the report. It opens the state read-only, so it can run while the gateway does. */
async function read(options: Options): Promise<UsageReport> {
  const { retire, consumer, route } = options;
  const window = usageWindow.optional().safeParse(options.window);
  if (!window.success) throw new UsageError('--window is a duration from 1s to 90d, like 30d.');
  const { snapshot } = await loadSnapshot(configPath(options), 'app');
  const catalogue = snapshot.versions?.catalogue;
  const version = retire === undefined ? undefined : catalogue?.find(retire);
  if (retire !== undefined && !version) {
    throw new UsageError(
      `The config lists no version ${JSON.stringify(retire)}. It has: ${catalogue?.all.map(({ label }) => label).join(', ') ?? 'none'}.`,
    );
  }
  const logger = createLogger(STDERR, 'silent');
  const store = await openStore(snapshot, 'proxy', { logger, readOnly: true });
  const limit =
    retire !== undefined || options.json || options.csv ? Number.MAX_SAFE_INTEGER : MAX_SHOWN_CONSUMERS;
  try {
    // The flag that names the default version may be a remote source's.
    const sources = new RemoteSources(store, logger);
    (await sources.prepare(snapshot))();
    return await usageReport(store, withLiveRules(snapshot, sources, undefined), {
      window: window.data,
      version,
      consumer,
      route,
      limit,
      offset: 0,
    });
  } catch (error) {
    throw new CommandError(`the state cannot be read: ${(error as Error).message}`);
  } finally {
    await store?.close();
  }
}

function overview({ window, versions, changes }: UsageReport): string[] {
  const rows = versions.map(({ version, requests, consumerCount, lastSeen, safeToRetire, reasons }) => [
    version,
    String(requests),
    String(consumerCount),
    minuteOf(lastSeen),
    safeToRetire ? 'yes' : `no: ${reasons[0]}`,
  ]);
  return [
    `From ${minuteOf(window.from)} to ${minuteOf(window.to)}, UTC`,
    '',
    ...table([['version', 'requests', 'consumers', 'last seen', 'safe to retire'], ...rows]),
    ...versions.flatMap(consumersOf),
    ...changesOf(changes),
  ];
}

function changesOf(changes: UsageReport['changes']): string[] {
  if (!changes.some(({ uses }) => uses > 0)) return [];
  const rows = changes.map(({ id, uses, altered, neverAltered }) => [
    id,
    String(uses),
    String(altered),
    neverAltered ? 'has never altered a body: is its field mistyped?' : '',
  ]);
  const lines = table([['change', 'uses', 'altered a body', ''], ...rows]);
  return ['', 'Changes', ...lines.map((line) => `  ${line}`)];
}

function verdictOn(usage: VersionUsage, { window }: UsageReport): string[] {
  const { version, safeToRetire, reasons } = usage;
  if (safeToRetire)
    return [`${version} is safe to retire: nobody has called it since ${minuteOf(window.from)} UTC.`];
  return [
    `${version} is not safe to retire.`,
    ...reasons.map((reason) => `  ${reason}`),
    ...consumersOf(usage),
  ];
}

function consumersOf({ version, consumers, consumerCount }: VersionUsage): string[] {
  if (consumers.length === 0) return [];
  const rows = consumers.map(({ key, group, requests, lastSeen, clients }) => [
    group ? `(${key})` : key,
    String(requests),
    minuteOf(lastSeen),
    clients.join(', '),
  ]);
  const more =
    consumerCount > consumers.length ? [`and ${consumerCount - consumers.length} more; --csv lists all`] : [];
  return [
    '',
    `Callers of ${version}`,
    ...[...table([['consumer', 'requests', 'last seen', 'clients'], ...rows]), ...more].map(
      (line) => `  ${line}`,
    ),
  ];
}

function csvOf({ versions }: UsageReport): string {
  const rows = versions.flatMap(({ version, consumers }) =>
    consumers.map(({ key, requests, firstSeen, lastSeen, routes, clients }) => [
      version,
      cell(key),
      requests,
      firstSeen,
      lastSeen,
      cell(routes.join(' | ')),
      cell(clients.join(' | ')),
    ]),
  );
  const columns = ['version', 'consumer', 'requests', 'first_seen', 'last_seen', 'routes', 'clients'];
  return stringify(rows, { header: true, columns, escape_formulas: true });
}

/**
 * Guards a CSV cell against formula injection, also after a semicolon, where some locales start a new cell.
 */
function cell(text: string): string {
  return printable(text).replace(/(^\s+|;[\s"]*)(?=[=+\-@])/g, "$1'");
}

function minuteOf(time: string | null): string {
  return time?.slice(0, 16).replace('T', ' ') ?? 'never';
}
