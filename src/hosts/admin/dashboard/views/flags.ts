import { actionButtons, mayWrite, onAction, readOnlyNotice } from '../actions.js';
import { api } from '../api.js';
import { splitBar, swatch } from '../charts.js';
import type { Action } from '../dialog.js';
import { type Child, fill, h } from '../dom.js';
import { formatCount, percent, sum } from '../format.js';
import { Pager } from '../pager.js';
import {
  badge,
  type Column,
  card,
  code,
  empty,
  heading,
  loading,
  muted,
  note,
  overriddenBadge,
  relativeTime,
  searchBox,
  type Tone,
  table,
} from '../parts.js';
import type { FlagList, Overview } from '../types.js';
import type { View } from '../view.js';
import { flagActions, resetAction } from './flag-actions.js';

type Flag = FlagList['flags'][number];

const PAGE_SIZE = 25;
const STATUSES: Record<Flag['status'], { tone: Tone; meaning: string }> = {
  new: { tone: 'plain', meaning: 'Not evaluated yet' },
  active: { tone: 'info', meaning: 'In use' },
  launched: { tone: 'good', meaning: 'One variation for 7 days' },
  inactive: { tone: 'warn', meaning: 'Not evaluated for 7 days' },
};

const COLUMNS: Column<Flag>[] = [
  { title: 'Flag', cell: nameCell },
  { title: 'Status', class: 'tight', cell: statusCell },
  {
    title: 'Rules',
    class: 'wide',
    cell: ({ rules }) =>
      h(
        'ol',
        { class: 'rules' },
        rules.map((rule) => h('li', {}, rule)),
      ),
  },
  { title: 'Observed split, 7 days', class: 'wide', cell: splitCell },
];

function nameCell({ key, description, source, isEditable, overridden }: Flag): Child {
  return [
    h('strong', { class: 'flag-key' }, code(key)),
    description && note(description),
    note(isEditable ? `from ${source}` : `from ${source}: edit it there`),
    overridden && note(overriddenBadge()),
  ];
}

function statusCell({ status, on, lastEvaluated }: Flag): Child {
  const { tone, meaning } = STATUSES[status];
  return [
    h('div', { class: 'line' }, badge(status, tone), !on && badge('off', 'bad')),
    note(status === 'active' && lastEvaluated ? ['Evaluated ', relativeTime(lastEvaluated)] : meaning),
  ];
}

function splitCell({ variations }: Flag): Child {
  const parts = variations.map(({ name, evaluations }, colour) => ({ name, value: evaluations, colour }));
  const total = sum(parts.map(({ value }) => value));
  if (total === 0) return muted('No evaluations');
  const legend = parts.map(({ name, value, colour }) =>
    h(
      'div',
      { class: 'line' },
      swatch(colour),
      code(name),
      muted(formatCount(value)),
      h('span', {}, percent(value, total)),
    ),
  );
  return h('div', { class: 'observed' }, splitBar(parts, total), legend);
}

function segmentsCard(keys: readonly string[], overview: Overview): Child {
  const lines = keys.map((key) =>
    h(
      'div',
      { class: 'line' },
      code(key),
      overriddenBadge(),
      mayWrite(overview) && actionButtons(key, [resetAction('segment', key)]),
    ),
  );
  return card('Overridden segments', h('div', { class: 'padded' }, lines));
}

export class FlagsView implements View {
  #flags: readonly Flag[] = [];
  #overview: Overview | undefined;
  readonly #readOnly = h('div');
  readonly #segments = h('div');
  readonly #search = searchBox('Search flags');
  readonly #status = h(
    'select',
    { 'aria-label': 'Status' },
    h('option', { value: '' }, 'Any status'),
    Object.keys(STATUSES).map((status) => h('option', {}, status)),
  );
  readonly #rows = loading();
  readonly #pager = new Pager(PAGE_SIZE, () => this.#draw());
  readonly element = h(
    'div',
    {},
    heading('Flags', 'What each flag is set to serve, and what it has served.'),
    this.#readOnly,
    card('All flags', [this.#rows, this.#pager.element], this.#status, this.#search),
    this.#segments,
  );

  constructor(refresh: () => Promise<void>) {
    onAction(this.#rows, refresh, (key) => this.#actionsOf(this.#flags.find((flag) => flag.key === key)));
    onAction(this.#segments, refresh, (key) => [resetAction('segment', key)]);
    this.element.addEventListener('input', () => {
      this.#pager.offset = 0;
      this.#draw();
    });
  }

  async refresh(overview: Overview): Promise<void> {
    const { flags, overriddenSegments } = await api<FlagList>('flags');
    this.#flags = flags;
    this.#overview = overview;
    fill(this.#readOnly, readOnlyNotice(overview));
    fill(this.#segments, overriddenSegments.length > 0 && segmentsCard(overriddenSegments, overview));
    this.#draw();
  }

  #actionsOf(flag: Flag | undefined): Action[] {
    return flag && this.#overview ? flagActions(flag, this.#overview.environment) : [];
  }

  #draw(): void {
    const text = this.#search.value.trim().toLowerCase();
    const wanted = this.#status.value;
    const found = this.#flags.filter(
      ({ key, description, status }) =>
        (!wanted || status === wanted) && `${key}\n${description ?? ''}`.toLowerCase().includes(text),
    );
    this.#pager.setTotal(found.length);
    const page = found.slice(this.#pager.offset, this.#pager.offset + PAGE_SIZE);
    const none =
      this.#flags.length > 0
        ? empty('No flag matches', 'Try part of a key or description, or another status.')
        : empty('No flags yet', 'Add some under flags in the config, or connect a rule source.');
    const steer: Column<Flag> = {
      title: 'Steer',
      cell: (flag) => actionButtons(flag.key, this.#actionsOf(flag)),
    };
    const columns = this.#overview && mayWrite(this.#overview) ? [...COLUMNS, steer] : COLUMNS;
    fill(this.#rows, page.length > 0 ? table(columns, page) : none);
  }
}
