import type { ConfigFiles } from '../../config/files.js';
import { type Compiler, type ConfigSource, loadConfig, type Warnings } from '../../config/load.js';
import type { Place } from '../../config/place.js';
import type { Config } from '../../config/schema/config.js';
import { type Credentials, loadCredentials } from '../../config/tls.js';
import { compileMetadata, type Metadata } from '../metadata/metadata.js';
import { Tables } from '../metadata/tables.js';
import type { NewestDocument } from '../openapi/newest-document.js';
import { type Merged, mergeLayers, type RuleLayer } from '../rules/layers.js';
import type { RuleData } from '../rules/model.js';
import { RuleSet } from '../rules/rule-set.js';
import { type ChangeSet, compileChanges } from '../shape/change-set.js';
import { loadHooks } from '../shape/hooks/load.js';
import { compileVersions } from '../versions/compile.js';
import type { Versions } from '../versions/versions.js';
import { compileLinkSettings, type LinkSettings } from './address/link-settings.js';
import { compileLayers } from './compile-rules.js';
import { CustomMetrics, checkGuardMetrics } from './custom-metrics.js';
import { FlagUses } from './flag-uses.js';
import { lint } from './lint/lint.js';
import { reviewPlans } from './lint/plans.js';
import { Routes } from './routes.js';
import { compileUpstreams, type Upstream } from './upstreams.js';
import { VaryTable } from './vary.js';

/** A compiled config. It never changes: a request keeps the one that it started with. */
export interface Snapshot extends Omit<Merged, 'data'> {
  readonly config: Config;
  readonly files: ConfigFiles;
  /** The TLS certificate and key of the listeners. */
  readonly credentials: Credentials | undefined;
  /** Where `rules` come from. The first is the config itself. */
  readonly layers: readonly RuleLayer[];
  /** The config's own flags and segments, as the file has them. */
  readonly fileRules: RuleData;
  /** The keys that are served from an override, and so differ from the file. */
  readonly overridden: Readonly<Record<keyof RuleData, ReadonlySet<string>>>;
  readonly metadata: Metadata;
  readonly versions: Versions | undefined;
  /** The newest version's OpenAPI document, if the config names it. */
  readonly api: NewestDocument | undefined;
  readonly rules: RuleSet;
  readonly upstreams: ReadonlyMap<string, Upstream>;
  readonly routes: Routes;
  readonly changes: ChangeSet;
  readonly customMetrics: CustomMetrics;
  readonly links: LinkSettings;
  readonly vary: VaryTable;
}

/** A proxy needs an upstream for every route. In an app, handlers may serve them. */
export type Host = 'proxy' | 'app';

export interface Loaded extends Warnings {
  snapshot: Snapshot;
}

export async function loadSnapshot(
  source: ConfigSource,
  host: Host,
  { review, files }: { review?: Compiler<void>; files?: ConfigFiles } = {},
): Promise<Loaded> {
  const { compiled, ...warnings } = await loadConfig(
    source,
    async (config, root, files) => {
      const snapshot = await compileSnapshot(config, root, files);
      if (host === 'proxy') checkForwarding(snapshot, root);
      // A review cannot know the host, and takes a config with upstreams for one that `serve` may run.
      lint(snapshot, root, host === 'proxy' || (review !== undefined && snapshot.upstreams.size > 0));
      await review?.(config, root, files);
      if (review) reviewPlans(snapshot, root);
      if (review && snapshot.api) {
        const { reviewAgainstDocuments } = await import('../openapi/review.js');
        await reviewAgainstDocuments(snapshot, snapshot.api, root);
      }
      return snapshot;
    },
    { files, checksAll: review !== undefined },
  );
  return { snapshot: compiled, ...warnings };
}

/** The snapshot with other rules. Only the flags and segments that differ are compiled again. */
export function withLayers(snapshot: Snapshot, layers: readonly RuleLayer[]): Snapshot {
  const { data, ...origins } = mergeLayers(layers);
  const rules = snapshot.rules.update(data);
  return {
    ...snapshot,
    ...origins,
    layers,
    rules,
    vary: new VaryTable(snapshot.metadata, snapshot.versions, rules),
  };
}

async function compileSnapshot(config: Config, root: Place, files: ConfigFiles): Promise<Snapshot> {
  const tables = new Tables(files, config.metadata, config.versions?.scheme);
  const metadata = await compileMetadata(config, tables, root);
  const versions = await compileVersions(config, tables, root);
  const catalogue = versions?.catalogue;
  const layers = await compileLayers(config, files, root);
  const { data, ...origins } = mergeLayers(layers);
  const rules = new RuleSet(data);
  const flagUses = new FlagUses(rules, layers);
  const upstreams = await compileUpstreams(config.upstreams, catalogue, files, root);
  const credentials = config.tls && (await loadCredentials(config.tls, files, root.at('tls')));
  const routes = new Routes(config.routes, upstreams, flagUses, root);
  const customMetrics = new CustomMetrics(config.metrics, routes, root);
  checkGuardMetrics(config.flags, customMetrics, root);
  const api = await loadNewestDocument(config, versions, files);
  const changes = compileChanges(
    {
      resources: config.resources,
      changes: config.changes,
      hooks: await loadHooks(config.changes, root, files),
      versions: catalogue?.all.map(({ label }) => label) ?? [],
      versionIndex: (text) => catalogue?.find(text)?.index,
      routes: routes.all.filter(({ versioned }) => versioned).map(({ pattern }) => pattern),
      api,
    },
    root,
  );
  for (const [index, { flag }] of config.changes.entries()) {
    if (flag !== undefined) flagUses.checkSwitch(flag, root.at('changes', index, 'flag'));
  }
  if (versions?.defaultFlag !== undefined) {
    const place = root.at('versions', 'default', 'flag');
    for (const { value } of flagUses.variations(versions.defaultFlag, place))
      versions.catalogue.require(String(value), place);
  }
  const vary = new VaryTable(metadata, versions, rules);
  return {
    config,
    files,
    credentials,
    layers,
    fileRules: layers[0]?.data as RuleData,
    overridden: { flags: new Set(), segments: new Set() },
    ...origins,
    metadata,
    versions,
    api,
    rules,
    upstreams,
    routes,
    changes,
    customMetrics,
    links: compileLinkSettings(config, catalogue, root),
    vary,
  };
}

/** The code that reads documents is loaded only for a config that has them. */
async function loadNewestDocument(
  config: Config,
  versions: Versions | undefined,
  files: ConfigFiles,
): Promise<NewestDocument | undefined> {
  // The catalogue is empty if every version is invalid.
  const path = versions?.catalogue.all.at(-1)?.config.openapi;
  if (!versions || path === undefined) return undefined;
  const { NewestDocument } = await import('../openapi/newest-document.js');
  return NewestDocument.load(path, config, versions, files);
}

function checkForwarding({ config, upstreams }: Snapshot, root: Place): void {
  if (upstreams.size === 0) {
    const fix = 'Add one, like "upstreams: { api: http://127.0.0.1:3000 }".';
    root.at('upstreams').error('there is no upstream to forward to', fix, { missing: ['upstreams'] });
  }
  if (upstreams.size < 2) return;
  if (config.routes.length === 0) {
    root
      .at('upstreams')
      .error('there are several upstreams and no routes', 'Add routes that choose between them.', {
        missing: ['routes'],
      });
  }
  for (const [index, { upstream }] of config.routes.entries()) {
    if (upstream !== undefined) continue;
    root
      .at('routes', index)
      .error(
        'the route has no upstream',
        `Add "upstream", with one of: ${[...upstreams.keys()].join(', ')}.`,
      );
  }
}
