import { api } from '../api.js';
import { type Child, fill, h } from '../dom.js';
import { formatCount, formatFigure, percent } from '../format.js';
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
  table,
} from '../parts.js';
import type { ComparisonReport } from '../types.js';
import type { View } from '../view.js';

type Route = ComparisonReport['routes'][number];
type Version = ComparisonReport['comparisons'][number];
type Field = Version['fields'][number] & Pick<Version, 'version'>;

const VERSION: Column<Pick<Version, 'version'>> = {
  title: 'Version',
  cell: ({ version }) => (version === null ? muted('–') : code(version)),
};

const VERSIONS: Column<Version>[] = [
  VERSION,
  { title: 'Compared', class: 'number', cell: ({ compared }) => formatCount(compared) },
  {
    title: 'Different',
    class: 'number',
    cell: ({ compared, different }) => [
      formatCount(different),
      different > 0 && muted(` (${percent(different, compared)})`),
    ],
  },
  {
    title: 'Skipped',
    class: 'wide',
    cell: ({ skipped }) =>
      Object.entries(skipped)
        .map(([reason, count]) => `${formatCount(count)} ${reason}`)
        .join(', ') || muted('none'),
  },
];

const FIELDS: Column<Field>[] = [
  VERSION,
  { title: 'Path', cell: ({ path }) => code(path) },
  {
    title: 'Kind',
    cell: ({ kind, noise, detail }) => [noise ? badge('noise') : badge(kind, 'bad'), detail && note(detail)],
  },
  { title: 'Count', class: 'number', cell: ({ count }) => formatCount(count) },
  { title: 'Last seen', cell: ({ lastSeen }) => relativeTime(lastSeen) },
  { title: 'Latest request', cell: ({ requestId }) => (requestId ? code(requestId) : muted('–')) },
];

function verdict({ compared, different }: Route): HTMLElement {
  if (different > 0) return badge(`${formatCount(different)} of ${formatCount(compared)} differ`, 'bad');
  return compared > 0
    ? badge(`No differences in ${formatCount(compared)}`, 'good')
    : badge('Nothing compared', 'warn');
}

function routeCard(route: Route, { comparisons }: ComparisonReport): Child {
  const versions = comparisons.filter((each) => each.route === route.route);
  const fields = versions
    .flatMap(({ version, fields }) => fields.map((field) => ({ ...field, version })))
    .sort((a, b) => Number(a.noise) - Number(b.noise));
  const share = `${formatFigure(route.sample * 100)}% of ${route.methods.join(', ')} requests are copied to `;
  return card(
    route.route,
    [
      versions.length > 0
        ? table(VERSIONS, versions)
        : empty('No results yet', 'They start afresh when the route’s upstreams or changes do.'),
      fields.length > 0 && table(FIELDS, fields),
    ],
    muted(share, code(route.with)),
    verdict(route),
  );
}

export class ComparisonsView implements View {
  readonly #cards = loading();
  readonly element = h(
    'div',
    {},
    heading(
      'Comparisons',
      'Whether another upstream would give callers the same answers. Noise does not count.',
    ),
    this.#cards,
  );

  async refresh(): Promise<void> {
    const report = await api<ComparisonReport>('comparisons');
    const none = card(
      'All routes',
      empty('No comparisons', 'Give a route compare in the config, and it will show here.'),
    );
    fill(
      this.#cards,
      report.routes.length > 0 ? report.routes.map((route) => routeCard(route, report)) : none,
    );
  }
}
