import { isDeepStrictEqual } from 'node:util';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { mergeLayers } from '../../core/rules/layers.js';
import type { Flag, RuleData, Segment } from '../../core/rules/model.js';
import { withShare } from '../../core/rules/rollout-plan.js';
import { Refusal } from '../../http/refusal.js';
import { applyOverrides } from './apply-overrides.js';
import { itemName, type SteeringDocument } from './document.js';
import type { Journal } from './journal.js';
import { confirmStop, recordDecision } from './merge.js';
import { activeOverrides, originWith } from './origins.js';
import type { Actor, ItemKind } from './types.js';

interface Items {
  flag: Flag;
  segment: Segment;
}

/** The input of an edit. The edit runs again with newer input if another replica writes first. */
export interface EditContext<Kind extends ItemKind> {
  /** A copy of the flag or segment, which the edit may change. */
  readonly item: Items[Kind];
  /** The item's version: 1, plus one for each edit. */
  readonly version: number;
  /** All flags and segments, as they are served. */
  readonly rules: RuleData;
}

/** Edits the config's own flags and segments at run time. An edit overrides the file until it is reset. */
export class Overrides {
  constructor(
    private readonly journal: Journal,
    private readonly gateway: { readonly snapshot: Snapshot; readonly store: unknown },
  ) {}

  versionOf(kind: ItemKind, key: string, document = this.journal.document): number {
    return 1 + (document?.edits.get(itemName(kind, key)) ?? 0);
  }

  /** `edit` returns the new item, or throws a Refusal. An edit that changes nothing is not recorded. */
  edit<Kind extends ItemKind>(
    kind: Kind,
    key: string,
    actor: Actor,
    edit: (context: EditContext<Kind>) => Items[Kind],
  ): Promise<void> {
    return this.#amend(kind, key, actor, 'update', (document, inFile) => {
      const { snapshot } = this.gateway;
      const configLayer = { name: 'config', isRemote: false, data: applyOverrides(snapshot, document) };
      const { data: rules } = mergeLayers([configLayer, ...snapshot.layers.slice(1)]);
      const item = structuredClone(rules[`${kind}s`][key]) as Items[Kind];
      const edited = edit({ item, version: this.versionOf(kind, key, document), rules });
      // Leave out a rollout's current share: it is stored with the rollout, and is not an override.
      const stored = asJson(kind === 'flag' ? withShare(edited, 0) : edited);
      // Keep an override that the edit left as it was, even if it equals our file: other replicas' may differ.
      if (isDeepStrictEqual(stored, activeOverrides(document, snapshot, kind).get(key))) return stored;
      return isDeepStrictEqual(stored, asJson(inFile)) ? undefined : stored;
    });
  }

  reset(kind: ItemKind, key: string, actor: Actor): Promise<void> {
    return this.#amend(kind, key, actor, 'reset', () => undefined);
  }

  /** Stores an item's new override, which `overrideOf` returns, or removes it if that returns undefined. */
  async #amend(
    kind: ItemKind,
    key: string,
    actor: Actor,
    action: 'update' | 'reset',
    overrideOf: (document: SteeringDocument, inFile: Flag | Segment) => Flag | Segment | undefined,
  ): Promise<void> {
    if (!this.gateway.store)
      throw new Refusal('state-unavailable', 'An edit must be stored, and the config has no state.');
    await this.journal.amend(actor, (document, date) => {
      const section = `${kind}s` as const;
      const { snapshot } = this.gateway;
      const { fileRules } = snapshot;
      const overrides: Map<string, Flag | Segment> = document[section];
      const resetsOverride = action === 'reset' && overrides.has(key);
      if (!Object.hasOwn(fileRules[section], key) && !resetsOverride)
        throw new Refusal('no-route', `The config has no ${kind} ${JSON.stringify(key)}.`);
      const served = (): unknown => applyOverrides(snapshot, document)[section][key] ?? null;
      const before = served();
      const active = activeOverrides(document, snapshot, kind).get(key);
      const override = overrideOf(document, fileRules[section][key] as Flag | Segment);
      if (isDeepStrictEqual(override, active) && !resetsOverride) {
        if (active) confirmStop(document, kind, key, date);
        return undefined;
      }
      const name = itemName(kind, key);
      if (override) {
        overrides.set(key, override);
        document.origins.set(
          name,
          originWith(active && document.origins.get(name), snapshot, kind, key, date),
        );
      } else {
        overrides.delete(key);
        document.origins.delete(name);
      }
      recordDecision(document, kind, key, date);
      return { kind, key, action, before, after: served() };
    });
  }
}

function asJson<T>(value: T): T {
  return JSON.parse(JSON.stringify(value));
}
