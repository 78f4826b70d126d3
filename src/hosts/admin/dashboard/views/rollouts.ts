import { actionButtons, mayWrite, onAction, readOnlyNotice } from '../actions.js';
import { api } from '../api.js';
import { type Child, fill, h } from '../dom.js';
import { formatCount, isoTime } from '../format.js';
import { type Column, card, code, empty, heading, loading, note, relativeTime, table } from '../parts.js';
import type { IgnoredEvent, Overview, RolloutView } from '../types.js';
import type { View } from '../view.js';
import { rolloutActions } from './rollout-actions.js';
import { rolloutReport } from './rollout-report.js';

const IGNORED_EVENTS: Column<IgnoredEvent>[] = [
  { title: 'Event', cell: ({ event, message }) => [code(event), note(message)] },
  { title: 'Count', class: 'number', cell: ({ count }) => formatCount(count) },
  { title: 'Last seen', class: 'number', cell: ({ lastSeenAt }) => relativeTime(isoTime(lastSeenAt)) },
];

export class RolloutsView implements View {
  #rollouts: readonly RolloutView[] = [];
  readonly #readOnly = h('div');
  readonly #cards = loading();
  readonly #ignored = h('div');
  readonly element = h(
    'div',
    {},
    heading('Rollouts', 'How far each has come, and how its two sides compare.'),
    this.#readOnly,
    this.#cards,
    this.#ignored,
  );

  constructor(refresh: () => Promise<void>) {
    onAction(this.#cards, refresh, (key) =>
      this.#rollouts.filter(({ flag }) => flag === key).flatMap(rolloutActions),
    );
  }

  async refresh(overview: Overview): Promise<void> {
    const [{ rollouts }, { ignored }] = await Promise.all([
      api<{ rollouts: RolloutView[] }>('rollouts'),
      api<{ ignored: IgnoredEvent[] }>('events'),
    ]);
    this.#rollouts = rollouts;
    const cardOf = (rollout: RolloutView): Child =>
      card(
        rollout.flag,
        rolloutReport(rollout),
        mayWrite(overview) && actionButtons(rollout.flag, rolloutActions(rollout)),
      );
    const none = card(
      'All rollouts',
      empty('No rollouts', 'Give a flag a rollout in the config, and it will show here.'),
    );
    fill(this.#readOnly, rollouts.length > 0 && readOnlyNotice(overview));
    fill(this.#cards, rollouts.length > 0 ? rollouts.map(cardOf) : none);
    fill(this.#ignored, ignored.length > 0 && card('Ignored events', table(IGNORED_EVENTS, ignored)));
  }
}
