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

/** What an edit sees. It runs again, on newer data, if another replica writes first. */
export interface Editing<Kind extends ItemKind> {
  /** A copy, free to change. */
  readonly item: Items[Kind];
  /** Rises with each edit of the item, from 1. */
  readonly version: number;
  /** All flags and segments, as they are served. */
  readonly rules: RuleData;
}

/** Edits of the config's own flags and segments, which stand until they are reset. */
export class Overrides {
  constructor(
    private readonly journal: Journal,
    private readonly gateway: { readonly snapshot: Snapshot; readonly store: unknown },
  ) {}

  versionOf(kind: ItemKind, key: string, document = this.journal.document): number {
    return 1 + (document?.edits.get(`${kind} ${key}`) ?? 0);
  }

  /** `edit` gives the new item, or throws a Refusal. An edit that changes nothing is not recorded. */
  edit<Kind extends ItemKind>(
    kind: Kind,
    key: string,
    actor: Actor,
    edit: (editing: Editing<Kind>) => Items[Kind],
  ): Promise<void> {
    return this.#amend(kind, key, actor, 'update', (document, inFile) => {
      const { layers, fileRules } = this.gateway.snapshot;
      const own = { name: 'config', isRemote: false, data: applyOverrides(fileRules, document) };
      const { data: rules } = mergeLayers([own, ...layers.slice(1)]);
      const item = structuredClone(rules[`${kind}s`][key]) as Items[Kind];
      const edited = edit({ item, version: this.versionOf(kind, key, document), rules });
      // A rollout's share is its own state, and no difference from the file.
      const stored = asJson(kind === 'flag' ? withShare(edited, 0) : edited);
      return isDeepStrictEqual(stored, asJson(inFile)) ? undefined : stored;
    });
  }

  reset(kind: ItemKind, key: string, actor: Actor): Promise<void> {
    return this.#amend(kind, key, actor, 'reset', () => undefined);
  }

  /** `overrideOf` gives the item's next override, or undefined for none. */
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
      const isDormant = action === 'reset' && overrides.has(key);
      if (!Object.hasOwn(fileRules[section], key) && !isDormant)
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
