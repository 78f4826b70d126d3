/* Flags and segments as LaunchDarkly's REST API shows them. */

import type { z } from 'zod';
import type { Snapshot } from '../../../core/decision/snapshot.js';
import type { RuleLayer } from '../../../core/rules/layers.js';
import { type Flag, liveItem, type RuleData, type Segment } from '../../../core/rules/model.js';
import type { ItemKind } from '../../../runtime/steering/types.js';
import type { EditScope } from './edit-scope.js';
import { FLAG_INSTRUCTIONS } from './flag-instructions.js';
import { flagFromApi, segmentFromApi } from './from-api.js';
import { variationIds } from './ids.js';
import type { Instructions } from './instructions.js';
import { SEGMENT_INSTRUCTIONS } from './segment-instructions.js';
import { type FlagTargeting, flagTargeting, type SegmentTargeting, segmentTargeting } from './targeting.js';
import { flagToApi, segmentToApi } from './to-api.js';

export const PROJECT = 'default';

/** All that differs between flags and segments. */
export interface Resource<Item, Targeting> {
  readonly kind: ItemKind;
  readonly schema: z.ZodType<Targeting> & { shape: object };
  readonly instructions: Instructions<Targeting>;
  /** Where the targeting is in the document. */
  pathIn(environment: string): string[];
  toApi(item: Item, rules: RuleData): Targeting;
  fromApi(edited: Targeting, current: Item, scope: EditScope): Item;
  document(item: Item, targeting: Targeting, version: number, snapshot: Snapshot): object;
}

export function link(...parts: string[]): { href: string; type: string } {
  return { href: `/api/v2/${parts.map(encodeURIComponent).join('/')}`, type: 'application/json' };
}

export function layerOf({ layers }: Snapshot, kind: ItemKind, key: string): RuleLayer | undefined {
  return layers.find(({ data }) => data && liveItem<Flag | Segment>(data[`${kind}s`], key));
}

function commonFields(snapshot: Snapshot, kind: ItemKind, key: string): object {
  return {
    key,
    name: key,
    tags: [],
    creationDate: 0,
    _source: layerOf(snapshot, kind, key)?.name,
    _overridden: snapshot.overridden[`${kind}s`].has(key),
  };
}

export const FLAGS: Resource<Flag, FlagTargeting> = {
  kind: 'flag',
  schema: flagTargeting,
  instructions: FLAG_INSTRUCTIONS,
  pathIn: (environment) => ['environments', environment],
  toApi: flagToApi,
  fromApi: flagFromApi,
  document(flag, targeting, version, snapshot) {
    const { environment, flags } = snapshot.config;
    const values = flag.variations ?? [];
    const isBoolean = values.length === 2 && values.every((value) => typeof value === 'boolean');
    return {
      ...commonFields(snapshot, 'flag', flag.key),
      kind: isBoolean ? 'boolean' : 'multivariate',
      description: flags[flag.key]?.description ?? '',
      _version: version,
      variations: variationIds(flag).map((_id, index) => ({
        _id,
        value: values[index],
        name: flag.variationNames?.[index],
      })),
      temporary: false,
      archived: false,
      customProperties: {},
      experiments: { baselineIdx: 0, items: [] },
      _links: { parent: link('flags', PROJECT), self: link('flags', PROJECT, flag.key) },
      environments: {
        [environment]: {
          ...targeting,
          version,
          archived: false,
          salt: flag.salt ?? '',
          sel: '',
          lastModified: 0,
          trackEvents: false,
          trackEventsFallthrough: false,
          _environmentName: environment,
          _site: { href: '/', type: 'text/html' },
        },
      },
    };
  },
};

export const SEGMENTS: Resource<Segment, SegmentTargeting> = {
  kind: 'segment',
  schema: segmentTargeting,
  instructions: SEGMENT_INSTRUCTIONS,
  pathIn: () => [],
  toApi: segmentToApi,
  fromApi: segmentFromApi,
  document({ key, unbounded, generation }, targeting, version, snapshot) {
    const parent = ['segments', PROJECT, snapshot.config.environment];
    return {
      ...commonFields(snapshot, 'segment', key),
      ...targeting,
      version,
      lastModifiedDate: 0,
      deleted: false,
      unbounded: Boolean(unbounded),
      generation: generation ?? 1,
      _links: { parent: link(...parent), self: link(...parent, key) },
    };
  },
};
