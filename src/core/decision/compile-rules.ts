import type { ConfigFiles } from '../../config/files.js';
import type { Place } from '../../config/place.js';
import type { Config } from '../../config/schema/config.js';
import { sourceNames } from '../../config/schema/sources.js';
import type { AttributeType } from '../rules/attribute-types.js';
import { buildRuleData } from '../rules/config-rules.js';
import { mergeLayers, type RuleLayer } from '../rules/layers.js';
import { reviewRuleData } from '../rules/review.js';
import { loadRuleFile } from '../rules/rule-file.js';

/**
 * The rule layers in order of precedence: the config's own, then each source's. Remote layers start empty.
 */
export async function compileLayers(config: Config, files: ConfigFiles, root: Place): Promise<RuleLayer[]> {
  const { flags, segments, environment, context, sources, versions } = config;
  const known = {
    attributes: attributeTypes(config),
    contextKind: context.kind,
    alsoKinds: Object.keys(context.also),
  };
  const names = sourceNames(sources);
  const layers: RuleLayer[] = [];
  for (const [index, { file }] of sources.entries()) {
    const place = root.at('sources', index, 'file');
    const data = file === undefined ? undefined : await loadRuleFile(file, files, place);
    if (data) reviewRuleData(data, known, place);
    layers.push({ name: names[index] as string, isRemote: file === undefined, data });
  }
  const others = { data: mergeLayers(layers).data, isOpen: isOpen(layers) };
  const listedVersions =
    versions?.scheme === 'list' ? versions.supported.map(({ version }) => version) : undefined;
  const data = buildRuleData({ flags, segments, environment, ...known, listedVersions, others }, root);
  return [{ name: 'config', isRemote: false, data }, ...layers];
}

/** Whether unknown flags may still exist, because a source is remote or its file could not be read. */
export function isOpen(layers: readonly RuleLayer[]): boolean {
  return layers.some(({ data }) => !data);
}

export function attributeTypes({ metadata, versions }: Config): Map<string, AttributeType> {
  return new Map<string, AttributeType>([
    ...Object.entries(metadata).map(([name, { type }]) => [name, type] as const),
    ['key', 'string'],
    ['apiVersion', versions?.scheme === 'list' ? 'string' : (versions?.scheme ?? 'semver')],
    ['method', 'string'],
    ['path', 'string'],
  ]);
}
