import { api } from '../api.js';
import { markDifferences, pane } from '../compare.js';
import { type Child, fill, h } from '../dom.js';
import { formatPeriod, isoTime } from '../format.js';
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
  relativeTime,
  type Tone,
  table,
} from '../parts.js';
import type { AuditLog } from '../types.js';
import type { View } from '../view.js';

type Entry = AuditLog['entries'][number];

const PAGE_SIZE = 25;
const ACTIONS: Record<Entry['action'], [string, Tone]> = {
  update: ['edited', 'info'],
  reset: ['reset', 'plain'],
  start: ['started', 'plain'],
  advance: ['advanced', 'plain'],
  complete: ['completed', 'good'],
  pause: ['paused', 'warn'],
  resume: ['resumed', 'info'],
  rollback: ['rolled back', 'bad'],
  restart: ['restarted', 'info'],
};

const COLUMNS: Column<Entry>[] = [
  {
    title: 'When',
    class: 'tight',
    cell: ({ date }) => [relativeTime(isoTime(date)), note(`${formatPeriod(isoTime(date), true)} UTC`)],
  },
  { title: 'Who', cell: ({ by }) => h('bdi', {}, by) },
  {
    title: 'What',
    class: 'tight',
    cell: ({ kind, key, action }) => [code(key), note(`${kind} `, badge(...ACTIONS[action]))],
  },
  {
    title: 'Comment',
    class: 'wide',
    cell: ({ comment }) => (comment ? h('bdi', { class: 'comment' }, comment) : muted('–')),
  },
  { title: 'Before and after', class: 'wide', cell: changeOf },
];

/** Shows what an entry changed. The summary shortens long lists, so an edit also offers its full text. */
function changeOf({ kind, before, after, inWords }: Entry): Child {
  const missingFrom = (lines: string[], others: string[], mark: 'del' | 'ins'): Child =>
    lines.filter((line) => !others.includes(line)).map((line) => h(mark, {}, line));
  const linesOf = (item: unknown): string[] => JSON.stringify(item, null, 2).split('\n');
  const words = h(
    'div',
    { class: 'change' },
    missingFrom(inWords.before, inWords.after, 'del'),
    missingFrom(inWords.after, inWords.before, 'ins'),
  );
  if (kind === 'rollout' || kind === 'comparison') return words;
  const [left, right] = [linesOf(before), linesOf(after)];
  const panes = [
    pane('Before', markDifferences(left, right, 'del')),
    pane('After', markDifferences(right, left, 'ins')),
  ];
  return [
    words,
    h('details', {}, h('summary', {}, 'In full'), h('div', { class: 'columns compare' }, panes)),
  ];
}

export class AuditView implements View {
  /** The `before` cursor of each page that the user has moved on to. */
  readonly #cursors: number[] = [];
  #nextCursor: number | undefined;
  readonly #rows = loading();
  readonly #newer = h('button', { type: 'button' }, 'Newer');
  readonly #older = h('button', { type: 'button' }, 'Older');
  readonly #pager = h('footer', { class: 'pager', hidden: true }, h('span'), this.#newer, this.#older);
  readonly element = h(
    'div',
    {},
    heading('Audit', 'Every live edit and every step of a rollout, newest first.'),
    card('Audit log', [this.#rows, this.#pager]),
  );

  constructor(refresh: () => Promise<void>) {
    this.#newer.addEventListener('click', () => this.#cursors.pop() && refresh());
    this.#older.addEventListener('click', () => {
      if (this.#nextCursor === undefined) return;
      this.#cursors.push(this.#nextCursor);
      this.#nextCursor = undefined;
      void refresh();
    });
  }

  async refresh(): Promise<void> {
    const before = this.#cursors.at(-1);
    const { entries } = await api<AuditLog>(`audit?limit=${PAGE_SIZE + 1}&before=${before ?? ''}`);
    if (before !== this.#cursors.at(-1)) return;
    const page = entries.slice(0, PAGE_SIZE);
    this.#nextCursor = entries.length > PAGE_SIZE ? page.at(-1)?.date : undefined;
    this.#pager.hidden = before === undefined && this.#nextCursor === undefined;
    this.#newer.setAttribute('aria-disabled', String(before === undefined));
    this.#older.setAttribute('aria-disabled', String(this.#nextCursor === undefined));
    const none = empty('Nothing has been changed', 'Live edits and rollouts will be listed here.');
    fill(this.#rows, page.length > 0 ? table(COLUMNS, page) : none);
  }
}
