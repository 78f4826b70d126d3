import { type Child, fill, h } from '../dom.js';
import { formatCount } from '../format.js';
import { Pager } from '../pager.js';
import {
  badge,
  type Column,
  card,
  code,
  empty,
  loading,
  muted,
  note,
  relativeTime,
  searchBox,
  table,
} from '../parts.js';
import type { UsageReport } from '../types.js';

type Version = UsageReport['versions'][number];

const PAGE_SIZE = 10;
const TYPING_PAUSE_MS = 150;
const MAX_LISTED = 4;
const GROUPS = { anonymous: 'Callers with no identity', other: 'All consumers past the cap' };

const COLUMNS: Column<Version['consumers'][number]>[] = [
  { title: 'Consumer', cell: ({ key, group }) => (group ? [badge(group), note(GROUPS[group])] : code(key)) },
  { title: 'Requests', class: 'number', cell: ({ requests }) => formatCount(requests) },
  { title: 'Routes', cell: ({ routes }) => list(routes) },
  { title: 'Clients', cell: ({ clients }) => list(clients) },
  { title: 'First seen', class: 'number', cell: ({ firstSeen }) => relativeTime(firstSeen) },
  { title: 'Last seen', class: 'number', cell: ({ lastSeen }) => relativeTime(lastSeen) },
];

function list(items: readonly string[]): Child {
  if (items.length === 0) return muted('–');
  const shown = items.slice(0, MAX_LISTED).map((item, index) => [index > 0 && ', ', h('bdi', {}, item)]);
  const rest = items.slice(MAX_LISTED);
  return [
    shown,
    rest.length > 0 && h('span', { class: 'muted', title: rest.join(', ') }, ` and ${rest.length} more`),
  ];
}

/** The consumers of one version, busiest first. */
export class ConsumersCard {
  readonly #version = h('select', { 'aria-label': 'Version' });
  readonly #search = searchBox('Search consumers');
  readonly #rows = loading();
  readonly #pager: Pager;
  readonly element: HTMLElement;
  #typing: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly refresh: () => void) {
    this.#pager = new Pager(PAGE_SIZE, refresh);
    this.element = card('Consumers', [this.#rows, this.#pager.element], this.#version, this.#search);
    this.element.hidden = true;
    this.element.addEventListener('input', () => {
      this.#pager.offset = 0;
      clearTimeout(this.#typing);
      this.#typing = setTimeout(refresh, TYPING_PAUSE_MS);
    });
  }

  /** What to ask of the usage report. Until a version is chosen, the gateway takes the oldest in use. */
  get query(): Record<string, string> {
    return {
      focus: this.#version.value || '*',
      consumer: this.#search.value.trim(),
      limit: `${PAGE_SIZE}`,
      offset: `${this.#pager.offset}`,
    };
  }

  /** Shows the answer to `query`. `versions` are newest first. */
  show(focus: UsageReport['focus'], versions: readonly Version[]): void {
    this.element.hidden = focus === undefined;
    if (focus === undefined) return;
    const { version, consumers, consumerCount } = focus;
    fill(
      this.#version,
      versions.map((each) => h('option', { value: each.version }, `Version ${each.version}`)),
    );
    if (this.#version.value !== version) this.#version.value = version;
    const { offset } = this.#pager;
    this.#pager.setTotal(consumerCount);
    // The list has shrunk, and this page of it is gone.
    if (this.#pager.offset < offset) return void this.refresh();
    const none = this.query.consumer
      ? empty('No consumer matches', 'Try part of a key, another version or a longer window.')
      : empty(`No calls to ${version} in this window`, 'Its consumers will be listed here, busiest first.');
    fill(this.#rows, consumers.length > 0 ? table(COLUMNS, consumers) : none);
  }
}
