import { api } from '../api.js';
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

  constructor(refresh: () => void) {
    this.#pager = new Pager(PAGE_SIZE, refresh);
    this.element = card('Consumers', [this.#rows, this.#pager.element], this.#version, this.#search);
    this.element.hidden = true;
    this.element.addEventListener('input', () => {
      this.#pager.offset = 0;
      clearTimeout(this.#typing);
      this.#typing = setTimeout(refresh, TYPING_PAUSE_MS);
    });
  }

  /** `versions` are newest first. */
  async load(window: string, versions: readonly Version[]): Promise<void> {
    const version = this.#choose(versions);
    this.element.hidden = version === undefined;
    if (version === undefined) return;
    const consumer = this.#search.value.trim();
    const { offset } = this.#pager;
    const query = new URLSearchParams({ window, version, limit: `${PAGE_SIZE}`, offset: `${offset}` });
    if (consumer) query.set('consumer', consumer);
    const report = await api<UsageReport>(`usage?${query}`);
    // The user turned the page during the request, and the refresh for that page comes next.
    if (offset !== this.#pager.offset) return;
    const { consumers = [], consumerCount = 0 } = report.versions[0] ?? {};
    this.#pager.setTotal(consumerCount);
    if (this.#pager.offset < offset) return this.load(window, versions);
    const none = consumer
      ? empty('No consumer matches', 'Try part of a key, another version or a longer window.')
      : empty(`No calls to ${version} in this window`, 'Its consumers will be listed here, busiest first.');
    fill(this.#rows, consumers.length > 0 ? table(COLUMNS, consumers) : none);
  }

  /** Keeps the version that the user chose. The default is the oldest in use, which is the next to retire. */
  #choose(versions: readonly Version[]): string | undefined {
    const chosen =
      versions.find(({ version }) => version === this.#version.value) ??
      versions.findLast(({ requests }) => requests > 0) ??
      versions.at(-1);
    const options = versions.map(({ version }) => h('option', { value: version }, `Version ${version}`));
    fill(this.#version, options);
    if (chosen && this.#version.value !== chosen.version) this.#version.value = chosen.version;
    return chosen?.version;
  }
}
