import { isDeepStrictEqual } from 'node:util';
import type { Snapshot } from '../../core/decision/snapshot.js';
import { mergeLayers } from '../../core/rules/layers.js';
import type { Flag, RuleData, Segment } from '../../core/rules/model.js';
import { withShare } from '../../core/rules/rollout-plan.js';
import { Refusal } from '../../http/refusal.js';
import { applyOverrides } from './apply-overrides.js';
import type { SteeringDocument } from './document.js';
import type { Journal } from './journal.js';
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
    return 1 + (document?.edits.get(`${kind} ${key}`) ?? 0);
  }

  /** `edit` returns the new item, or throws a Refusal. An edit that changes nothing is not recorded. */
  edit<Kind extends ItemKind>(
    kind: Kind,
    key: string,
    actor: Actor,
    edit: (context: EditContext<Kind>) => Items[Kind],
  ): Promise<void> {
    return this.#amend(kind, key, actor, 'update', (document, inFile) => {
      const { layers, fileRules } = this.gateway.snapshot;
      const configLayer = { name: 'config', isRemote: false, data: applyOverrides(fileRules, document) };
      const { data: rules } = mergeLayers([configLayer, ...layers.slice(1)]);
      const item = structuredClone(rules[`${kind}s`][key]) as Items[Kind];
      const edited = edit({ item, version: this.versionOf(kind, key, document), rules });
      // Leave out a rollout's current share: it is stored with the rollout, and is not an override.
      const stored = asJson(kind === 'flag' ? withShare(edited, 0) : edited);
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
    await this.journal.amend(actor, (document) => {
      const section = `${kind}s` as const;
      const { fileRules } = this.gateway.snapshot;
      const overrides: Map<string, Flag | Segment> = document[section];
      const resetsOverride = action === 'reset' && overrides.has(key);
      if (!Object.hasOwn(fileRules[section], key) && !resetsOverride)
        throw new Refusal('no-route', `The config has no ${kind} ${JSON.stringify(key)}.`);
      const served = (): unknown => applyOverrides(fileRules, document)[section][key] ?? null;
      const before = served();
      const override = overrideOf(document, fileRules[section][key] as Flag | Segment);
      if (isDeepStrictEqual(override, overrides.get(key))) return undefined;
      if (override) overrides.set(key, override);
      else overrides.delete(key);
      document.edits.set(`${kind} ${key}`, this.versionOf(kind, key, document));
      return { kind, key, action, before, after: served() };
    });
  }
}

function asJson<T>(value: T): T {
  return JSON.parse(JSON.stringify(value));
}
