import { loadSnapshot, type Snapshot } from '../core/decision/snapshot.js';
import { type CommonOptions, configPath } from './command.js';
import { print, printJson } from './output.js';

interface Release {
  version: string;
  deprecated: string | undefined;
  sunset: string | undefined;
  link: string | undefined;
  brownouts: { from: string; to: string }[];
  changes: { id: string; description: string }[];
}

export async function run(options: CommonOptions): Promise<void> {
  const { snapshot } = await loadSnapshot(configPath(options), 'app');
  const versions = releasesOf(snapshot);
  if (options.json) printJson({ versions });
  else print(['# API changelog', ...versions.flatMap(section)]);
}

/** Newest first. Flag changes are left out: they belong to no version, and may be unannounced. */
function releasesOf({ versions, changes }: Snapshot): Release[] {
  return (versions?.catalogue.all ?? []).toReversed().map(({ label, config }) => ({
    version: label,
    deprecated: config.deprecated === undefined ? undefined : dateOf(config.deprecated),
    sunset: config.sunset === undefined ? undefined : dateOf(config.sunset),
    link: config.link,
    brownouts: config.brownouts.map(({ from, to }) => ({ from: dateOf(from), to: dateOf(to) })),
    changes: changes.changes
      .filter(({ since }) => since === label)
      .map(({ id, description }) => ({ id, description })),
  }));
}

function section(
  { version, deprecated, sunset, link, brownouts, changes }: Release,
  index: number,
  all: Release[],
): string[] {
  const lifecycle = [
    deprecated && `Deprecated: ${deprecated}.`,
    ...brownouts.map(({ from, to }) => `Unavailable from ${from} to ${to}.`),
    sunset && `Sunset: ${sunset}.`,
    link && `[Migration guide](<${link}>)`,
  ].filter(Boolean);
  const items = changes.flatMap(({ description }) =>
    description
      .trim()
      .split('\n')
      .map((line, at) => `${at === 0 ? '-' : ' '} ${line}`),
  );
  const otherwise = index === all.length - 1 ? 'The oldest supported version.' : 'No breaking changes.';
  return [
    '',
    `## ${version}`,
    ...(lifecycle.length > 0 ? ['', lifecycle.join(' ')] : []),
    '',
    ...(items.length > 0 ? items : [otherwise]),
  ];
}

function dateOf(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace(/T00:00:00\.000Z|\.000(?=Z)/, '');
}
