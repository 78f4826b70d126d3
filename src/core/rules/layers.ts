import type { RuleData } from './model.js';

/** The flags and segments from one place: the config, or one of its sources. */
export interface RuleLayer {
  readonly name: string;
  readonly isRemote: boolean;
  /** Undefined until a remote source has delivered its rules. */
  readonly data: RuleData | undefined;
}

/** A flag or segment of `source` that is ignored, because the earlier layer `by` has the same key. */
export interface Shadowed {
  readonly kind: 'flag' | 'segment';
  readonly key: string;
  readonly source: string;
  readonly by: string;
}

export interface Merged {
  readonly data: RuleData;
  /** The layer that each flag comes from. */
  readonly layerOf: ReadonlyMap<string, RuleLayer>;
  readonly shadowed: readonly Shadowed[];
}

/** For each key, the first layer that has it wins. A deleted item hides nothing. */
export function mergeLayers(layers: readonly RuleLayer[]): Merged {
  const shadowed: Shadowed[] = [];
  const merge = <Kind extends keyof RuleData>(
    section: Kind,
    kind: Shadowed['kind'],
  ): [RuleData[Kind], Map<string, RuleLayer>] => {
    const items = Object.create(null);
    const layerOf = new Map<string, RuleLayer>();
    for (const layer of layers) {
      for (const [key, item] of Object.entries(layer.data?.[section] ?? {})) {
        if (item.deleted) continue;
        const winner = layerOf.get(key);
        if (winner) {
          shadowed.push({ kind, key, source: layer.name, by: winner.name });
        } else {
          items[key] = item;
          layerOf.set(key, layer);
        }
      }
    }
    return [items, layerOf];
  };
  const [flags, layerOf] = merge('flags', 'flag');
  const [segments] = merge('segments', 'segment');
  return { data: { flags, segments }, layerOf, shadowed };
}
