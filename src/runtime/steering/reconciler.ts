import type { Snapshot } from '../../core/decision/snapshot.js';
import { liveItem } from '../../core/rules/model.js';
import type { Logger } from '../telemetry/logger.js';
import { flagKeyOf, rolloutId } from './apply-overrides.js';
import { itemName, type SteeringDocument } from './document.js';
import type { Amendment, Journal } from './journal.js';
import { recordDecision } from './merge.js';
import { definitionOf, originWith, whyObsolete } from './origins.js';
import type { Replicas } from './replicas.js';
import { ITEM_KINDS, type ItemKind, SYSTEM_ACTOR } from './types.js';

/**
 * Keeps the stored overrides and rollouts in line with the config, so that what was stored for one flag or
 * release is not applied to the next one of the same name.
 */
export class Reconciler {
  #queue: Promise<void> = Promise.resolve();

  /** `replicas` is undefined if no other replica uses the store. */
  constructor(
    private readonly journal: Journal,
    private readonly replicas: Replicas | undefined,
    private readonly gateway: { readonly snapshot: Snapshot; readonly logger: Logger },
  ) {}

  /** Never rejects: the journal reports a store that fails, and the next run tries again. */
  run(): Promise<void> {
    this.#queue = this.#queue.then(() => this.#run()).catch(() => {});
    return this.#queue;
  }

  async close(): Promise<void> {
    await this.#queue;
    await this.replicas?.leave().catch(() => {});
  }

  async #run(): Promise<void> {
    const { journal } = this;
    const { snapshot } = this.gateway;
    if (!journal.document || journal.problem) return;
    const lacks = lackedItems(journal.document, snapshot);
    const gone = new Set(
      (await this.replicas?.report(
        lacks,
        journal.document.edits.size + journal.document.rollouts.size > 0,
      )) ?? lacks,
    );
    const next = (document: SteeringDocument): Amendment | undefined =>
      snapshot.fileRules === this.gateway.snapshot.fileRules
        ? nextAmendment(document, snapshot, gone)
        : undefined;
    while (next(journal.document)) {
      let entry: ReturnType<Amendment>;
      await journal.amend(SYSTEM_ACTOR, (document, date) => {
        entry = next(document)?.(document, date);
        return entry;
      });
      if (entry && entry.kind !== 'rollout')
        this.gateway.logger.warn({ [entry.kind]: entry.key }, `an override was removed: ${entry.comment}`);
    }
  }
}

/** The stored items that this config lacks, and for which that has not been recorded. */
function lackedItems(document: SteeringDocument, { fileRules, layers }: Snapshot): string[] {
  const overrides = ITEM_KINDS.flatMap((kind) =>
    [...document[`${kind}s`].keys()]
      .filter((key) => !Object.hasOwn(fileRules[`${kind}s`], key))
      .map((key) => itemName(kind, key))
      .filter((name) => document.origins.get(name)?.leftAt === undefined),
  );
  // A rollout may be in the file but hidden by an override, or the other way round.
  const isKnown = (id: string): boolean =>
    [fileRules, layers[0]?.data].some((rules) => {
      const flag = rules && liveItem(rules.flags, flagKeyOf(id));
      return flag !== undefined && rolloutId(flag) === id;
    });
  const rollouts = [...document.rollouts.keys()].filter((id) => !isKnown(id) && isForgettable(document, id));
  return [...overrides, ...rollouts.map((id) => itemName('rollout', id))];
}

/** A rollback or a pause is kept for good, because a config may have dropped the rollout by mistake. */
function isForgettable({ rollouts }: SteeringDocument, id: string): boolean {
  const status = rollouts.get(id)?.status;
  return status === 'running' || status === 'completed';
}

/** The first amendment that the document needs. `gone` names the items that no replica's config has. */
function nextAmendment(
  document: SteeringDocument,
  snapshot: Snapshot,
  gone: ReadonlySet<string>,
): Amendment | undefined {
  for (const kind of ITEM_KINDS) {
    for (const key of document[`${kind}s`].keys()) {
      const amendment = amendOverride(document, snapshot, kind, key, gone.has(itemName(kind, key)));
      if (amendment) return amendment;
    }
  }
  for (const id of document.rollouts.keys())
    if (gone.has(itemName('rollout', id)) && isForgettable(document, id)) return forgetRollout(id);
  return undefined;
}

function amendOverride(
  document: SteeringDocument,
  snapshot: Snapshot,
  kind: ItemKind,
  key: string,
  isGone: boolean,
): Amendment | undefined {
  const name = itemName(kind, key);
  const comment = whyObsolete(document, snapshot, kind, key);
  if (comment) {
    return (draft, date) => {
      const before = draft[`${kind}s`].get(key);
      draft[`${kind}s`].delete(key);
      draft.origins.delete(name);
      recordDecision(draft, kind, key, date);
      return { kind, key, action: 'reset', before, after: null, comment };
    };
  }
  const origin = document.origins.get(name);
  const hasLeft = origin?.leftAt !== undefined;
  const definition = definitionOf(snapshot, kind, key);
  if (definition !== undefined && (hasLeft || !origin?.definitions.includes(definition)))
    return (draft, date) => void draft.origins.set(name, originWith(origin, snapshot, kind, key, date));
  if (isGone && !hasLeft)
    return (draft, date) =>
      void draft.origins.set(name, { definitions: [], ...origin, leftAt: date, updatedAt: date });
  return undefined;
}

function forgetRollout(id: string): Amendment {
  return (draft, date) => {
    const before = draft.rollouts.get(id);
    draft.rollouts.delete(id);
    recordDecision(draft, 'rollout', id, date);
    const key = flagKeyOf(id);
    return {
      kind: 'rollout',
      key,
      action: 'reset',
      before,
      after: null,
      comment: 'the rollout left the config',
    };
  };
}
