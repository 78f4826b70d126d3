import { api } from '../api.js';
import { shareChart, splitBar, swatch } from '../charts.js';
import { type Child, fill, h } from '../dom.js';
import { daysUntil, formatCount, formatPeriod, percent, plural, shortenTimes, sum } from '../format.js';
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
  notice,
  relativeTime,
  table,
} from '../parts.js';
import type { UsageReport } from '../types.js';
import type { View } from '../view.js';
import { ConsumersCard } from './consumers.js';

type Version = UsageReport['versions'][number];

const WINDOWS = { '1d': '24 hours', '7d': '7 days', '30d': '30 days', '90d': '90 days' };
const DEFAULT_WINDOW = '30d';
const SOON_DAYS = 30;

const CHANGES: Column<UsageReport['changes'][number]>[] = [
  { title: 'Change', cell: ({ id, description }) => [description, note(code(id))] },
  { title: 'Uses', class: 'number', cell: ({ uses }) => formatCount(uses) },
  {
    title: 'Altered a body',
    class: 'number',
    cell: ({ altered, neverAltered }) =>
      neverAltered ? [badge('Never', 'warn'), note('Is its field mistyped?')] : formatCount(altered),
  },
  { title: 'Last used', class: 'number', cell: ({ lastUsed }) => relativeTime(lastUsed) },
];

export class VersionsView implements View {
  #window = DEFAULT_WINDOW;
  readonly #notes = h('div');
  readonly #traffic = loading();
  readonly #changes = h('div');
  readonly #consumers: ConsumersCard;
  readonly element: HTMLElement;

  constructor(refresh: () => void) {
    this.#consumers = new ConsumersCard(refresh);
    const choices = Object.entries(WINDOWS).map(([value, label]) =>
      h(
        'label',
        {},
        h('input', { type: 'radio', name: 'window', value, checked: value === DEFAULT_WINDOW }),
        label,
      ),
    );
    const picker = h('div', { class: 'segments', role: 'radiogroup', 'aria-label': 'Window' }, choices);
    picker.addEventListener('change', ({ target }) => {
      if (target instanceof HTMLInputElement) this.#window = target.value;
      refresh();
    });
    this.element = h(
      'div',
      {},
      heading('Versions', 'Who still calls each version, and which can be turned off.', picker),
      this.#notes,
      this.#traffic,
      this.#consumers.element,
      this.#changes,
    );
  }

  async refresh(): Promise<void> {
    const query = this.#query();
    const report = await api<UsageReport>(`usage?${query}`);
    // The user made another choice during the request, and the refresh for that choice comes next.
    if (query !== this.#query()) return;
    const { notes, changes } = report;
    // Newest first, so that a version's place and colour do not follow its traffic.
    const versions = report.versions.toSorted((a, b) =>
      b.version.localeCompare(a.version, 'en', { numeric: true }),
    );
    fill(
      this.#notes,
      notes.map((text) => notice(text, 'plain')),
    );
    fill(this.#traffic, this.#trafficCard(report, versions));
    fill(this.#changes, changes.length > 0 && card('Changes', table(CHANGES, changes)));
    this.#consumers.show(report.focus, versions);
  }

  #query(): string {
    return String(new URLSearchParams({ window: this.#window, ...this.#consumers.query }));
  }

  #trafficCard({ traffic }: UsageReport, versions: Version[]): HTMLElement {
    const title = 'Share of traffic';
    if (versions.length === 0)
      return card(title, empty('No versions', 'List them under versions.supported in the config.'));
    const total = sum(versions.map(({ requests }) => requests));
    const periods = traffic.map(({ from, requests }) => ({
      label: formatPeriod(from, this.#window === '1d'),
      parts: versions.map(({ version: name }, colour) => ({
        name,
        colour,
        value: Object.hasOwn(requests, name) ? (requests[name] ?? 0) : 0,
      })),
    }));
    const chart =
      total > 0
        ? shareChart(title, periods)
        : empty('No requests in this window', 'Send one through the gateway and it will show here.');
    return card(title, [chart, table(columns(versions, total), versions)], muted(plural(total, 'request')));
  }
}

function columns(versions: Version[], total: number): Column<Version>[] {
  return [
    { title: 'Version', class: 'tight', cell: (row) => nameCell(row, versions.indexOf(row)) },
    { title: 'Share', class: 'tight', cell: (row) => shareCell(row, versions.indexOf(row), total) },
    { title: 'Requests', class: 'number', cell: ({ requests }) => formatCount(requests) },
    { title: 'Consumers', class: 'number', cell: ({ consumerCount }) => formatCount(consumerCount) },
    { title: 'Last seen', class: 'tight', cell: ({ lastSeen }) => relativeTime(lastSeen) },
    { title: 'Sunset', class: 'tight', cell: sunsetCell },
    { title: 'Verdict', class: 'wide', cell: verdictCell },
  ];
}

function nameCell({ version, isDefault, deprecated }: Version, colour: number): Child {
  const marks = [isDefault && 'default', deprecated && daysUntil(deprecated) <= 0 && 'deprecated'].filter(
    Boolean,
  );
  return [h('strong', { class: 'line' }, swatch(colour), code(version)), note(marks.join(', '))];
}

function shareCell({ version, requests }: Version, colour: number, total: number): Child {
  return h(
    'div',
    { class: 'line' },
    splitBar([{ name: version, value: requests, colour }], total),
    percent(requests, total),
  );
}

function sunsetCell({ sunset }: Version): Child {
  if (!sunset) return muted('not set');
  const days = daysUntil(sunset);
  const text = days > 0 ? `in ${plural(days, 'day')}` : 'passed';
  return [days > SOON_DAYS ? text : badge(text, 'warn'), note(sunset.slice(0, 10))];
}

function verdictCell({ safeToRetire, reasons }: Version): Child {
  const verdict = safeToRetire ? badge('Safe to retire', 'good') : badge('Not safe to retire');
  return [verdict, note(shortenTimes(reasons.join(' ')))];
}
