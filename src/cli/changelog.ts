import { loadSnapshot, type Snapshot } from '../core/decision/snapshot.js';
import { type CommonOptions, configPath } from './command.js';
import { print, printJson } from './output.js';

interface Release {
  version: string;
  /** The version's path prefixes and media types, if callers name it there. */
  prefixes?: string[];
  mediaTypes?: string[];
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
function releasesOf({ versions, changes, config: { versions: settings } }: Snapshot): Release[] {
  const prefixes = settings?.from.flatMap(({ path }) => path ?? []) ?? [];
  const mediaTypes = settings?.from.flatMap(({ mediaType }) => mediaType ?? []) ?? [];
  return (versions?.catalogue.all ?? []).toReversed().map(({ label, config }) => ({
    version: label,
    prefixes: spelled(prefixes, label),
    mediaTypes: spelled(mediaTypes, label),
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
  { version, prefixes, mediaTypes, deprecated, sunset, link, brownouts, changes }: Release,
  index: number,
  all: Release[],
): string[] {
  const facts = [
    prefixes && `Paths start with \`${prefixes.join('` or `')}\`.`,
    mediaTypes && `Media type: \`${mediaTypes.join('` or `')}\`.`,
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
    ...(facts.length > 0 ? ['', facts.join(' ')] : []),
    '',
    ...(items.length > 0 ? items : [otherwise]),
  ];
}

function spelled(templates: readonly string[], version: string): string[] | undefined {
  if (templates.length === 0) return undefined;
  return templates.map((template) => template.replace(/:version\b|\{version\}/, version));
}

function dateOf(milliseconds: number): string {
  return new Date(milliseconds).toISOString().replace(/T00:00:00\.000Z|\.000(?=Z)/, '');
}
