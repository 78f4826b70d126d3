import { realpathSync } from 'node:fs';
import { DAY_MS, KEPT_DAYS } from '../config/schema/usage.js';
import { loadSnapshot, type Snapshot } from '../core/decision/snapshot.js';
import { withLiveRules } from '../runtime/gateway/live-rules.js';
import { RemoteSources } from '../runtime/sources/remote-sources.js';
import { openStore } from '../runtime/state/open-store.js';
import { DOCUMENT_NAME, parseDocument } from '../runtime/steering/document.js';
import { createLogger, STDERR } from '../runtime/telemetry/logger.js';
import { flagUsage } from '../runtime/usage/flag-status.js';
import type { FlagUsage } from '../runtime/usage/report-types.js';
import { CASING_NAMES, type Casing, casingNamed } from '../tools/refs/casings.js';
import { KeyFinder } from '../tools/refs/key-finder.js';
import { definingPaths, type FlagReferences, flagReferences, ORDERS } from '../tools/refs/report.js';
import { search } from '../tools/refs/search.js';
import { CommandError, type CommonOptions, configPath, EXIT_FAILED, UsageError } from './command.js';
import { print, printError, printJson, table } from './output.js';
import { ProgressLine } from './progress.js';

interface Options extends CommonOptions {
  sort: string;
  alias?: string[];
  check?: boolean;
}

/** References shown for each flag in the table. `--json` has them all. */
const MAX_SHOWN_REFERENCES = 10;

export async function run(options: Options, ...folders: string[]): Promise<void> {
  const order = orderNamed(options.sort);
  const casings = (options.alias ?? []).flatMap((names) => names.split(',')).map(requireCasing);
  const roots = (folders.length > 0 ? folders : ['.']).map(realPathOf);
  const configFile = configPath(options);
  const { snapshot, usage, notes } = await readFlags(configFile);

  const progress = new ProgressLine();
  const { references, files, unreadable } = search(roots, new KeyFinder([...usage.keys()], casings), {
    excluded: definingPaths(snapshot, configFile),
    onProgress: progress.show,
  });
  progress.clear();
  if (files === 0) notes.push('There was no text file to search.');
  for (const { file, cause } of unreadable)
    notes.push(`${file} cannot be read (${cause}), and was not searched.`);

  const flags = flagReferences(snapshot, usage, references, order);
  if (options.check && flags.some(({ isRemovable }) => isRemovable)) process.exitCode = EXIT_FAILED;
  if (options.json) {
    printJson({ flags, files, notes });
    return;
  }
  print([...tableOf(flags), '', ...summaryOf(flags, files)]);
  printError(notes.map((note) => `note: ${note}`));
}

function orderNamed(name: string): keyof typeof ORDERS {
  if (Object.hasOwn(ORDERS, name)) return name as keyof typeof ORDERS;
  throw new UsageError(`--sort is one of: ${Object.keys(ORDERS).join(', ')}.`);
}

function requireCasing(name: string): Casing {
  const casing = casingNamed(name);
  if (casing) return casing;
  throw new UsageError(`${JSON.stringify(name)} is no casing. --alias takes: ${CASING_NAMES.join(', ')}.`);
}

function realPathOf(folder: string): string {
  // An unset shell variable must not quietly select the working directory.
  if (folder === '') throw new UsageError('A folder to search is empty. Name one.');
  try {
    return realpathSync(folder);
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new UsageError(`${folder} ${code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`}.`);
  }
}

/** Every flag with its usage. It opens the state read-only, so it can run while the gateway does. */
async function readFlags(
  configFile: string,
): Promise<{ snapshot: Snapshot; usage: Map<string, FlagUsage>; notes: string[] }> {
  const loaded = await loadSnapshot(configFile, 'app');
  const logger = createLogger(STDERR, 'silent');
  const store = await openStore(loaded.snapshot, 'proxy', { logger, readOnly: true });
  try {
    const sources = new RemoteSources(store, logger);
    (await sources.prepare(loaded.snapshot))();
    const steering = await store?.read(DOCUMENT_NAME).then(parseDocument);
    const snapshot = withLiveRules(loaded.snapshot, sources, steering);
    const usage = await flagUsage(store, snapshot);
    const notes = sources
      .status()
      .filter(({ state }) => state === 'waiting')
      .map(({ name }) => `Source ${name} has no saved rules, so its flags are missing.`);
    if (usage.size > 0 && [...usage.values()].every(({ firstSeen }) => firstSeen === null))
      notes.push(
        'The state has no record of these flags, so all count as new. Use the state of a gateway that serves them.',
      );
    return { snapshot, usage, notes };
  } catch (error) {
    throw new CommandError(`the state cannot be read: ${(error as Error).message}`);
  } finally {
    await store?.close();
  }
}

function tableOf(flags: readonly FlagReferences[]): string[] {
  const rows = flags.flatMap(({ key, status, firstSeen, usedInConfig, references }) => {
    const places = references.slice(0, MAX_SHOWN_REFERENCES).map(({ file, line }) => `${file}:${line}`);
    if (references.length > places.length)
      places.push(`and ${references.length - places.length} more; --json lists all`);
    const [first = 'none', ...others] = places;
    return [
      [key, status, ageOf(firstSeen), usedInConfig ? 'yes' : 'no', first],
      ...others.map((place) => ['', '', '', '', place]),
    ];
  });
  return table([['flag', 'status', 'age', 'used in config', 'references'], ...rows]);
}

function ageOf(firstSeen: string | null): string {
  if (firstSeen === null) return 'unknown';
  const days = Math.floor((Date.now() - Date.parse(firstSeen)) / DAY_MS);
  // The state forgets older days, so the flag may be older than its oldest record.
  return days >= KEPT_DAYS - 1 ? `${KEPT_DAYS - 1}d+` : `${days}d`;
}

function summaryOf(flags: readonly FlagReferences[], files: number): string[] {
  const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? '' : 's'}`;
  const removable = flags.filter(({ isRemovable }) => isRemovable).map(({ key }) => key);
  return [
    `Searched ${counted(files, 'file')} for ${counted(flags.length, 'flag')}.`,
    ...(removable.length > 0 ? [`Inactive and unused, so ready to remove: ${removable.join(', ')}`] : []),
  ];
}
