import { fill, h } from '../dom.js';
import { plural } from '../format.js';
import { badge, type Column, card, code, empty, heading, muted, note, type Tone, table } from '../parts.js';
import type { Overview } from '../types.js';
import type { View } from '../view.js';

type Source = Overview['sources'][number];
type Upstream = Overview['upstreams'][number];

const SOURCE_TONES: Record<Source['state'], Tone> = { fresh: 'good', waiting: 'warn', stale: 'bad' };
const PEER_TONES: Record<Upstream['peers'][number]['state'], Tone> = {
  healthy: 'good',
  unused: 'plain',
  failing: 'warn',
  ejected: 'bad',
};

const SOURCES: Column<Source>[] = [
  { title: 'Source', cell: ({ name }) => code(name) },
  {
    title: 'State',
    cell: ({ state, problem }) => [badge(state, SOURCE_TONES[state]), problem && note(problem)],
  },
  {
    title: 'Age',
    class: 'number',
    cell: ({ ageSeconds }) =>
      ageSeconds === undefined ? muted('–') : plural(Math.round(ageSeconds), 'second'),
  },
];

const UPSTREAMS: Column<Upstream>[] = [
  { title: 'Upstream', cell: ({ name }) => code(name) },
  { title: 'Speaks', cell: ({ speaks }) => (speaks ? code(speaks) : muted('–')) },
  {
    title: 'Peers',
    class: 'wide',
    cell: ({ peers }) =>
      peers.map(({ url, address, state, lookupProblem }) =>
        h(
          'div',
          { class: 'line' },
          badge(state, PEER_TONES[state]),
          code(url),
          address && muted(address),
          lookupProblem && note(lookupProblem),
        ),
      ),
  },
];

const UNRESHAPED: Column<Overview['unreshaped'][number]>[] = [
  { title: 'Route', cell: ({ route }) => code(route) },
  { title: 'Direction', cell: ({ direction }) => direction },
  { title: 'Type', cell: ({ type }) => badge(type, 'warn') },
  { title: 'Bodies', class: 'number', cell: ({ count }) => count.toLocaleString('en') },
];

export class HealthView implements View {
  readonly #cards = h('div');
  readonly element = h('div', {}, heading('Health', 'What this replica depends on.'), this.#cards);

  refresh({ upstreams, sources, state, isRecording, unreshaped }: Overview): void {
    const noUpstreams = empty('No upstreams', 'The app’s own handlers answer every request.');
    const noSources = empty('No outside sources', 'Every rule comes from the config.');
    const store = h(
      'div',
      { class: 'line padded' },
      state.isHealthy ? badge('healthy', 'good') : badge('failing', 'bad'),
      state.problem ?? (isRecording ? 'Usage is being recorded.' : 'Usage is not being recorded.'),
    );
    fill(
      this.#cards,
      card('Upstreams', upstreams.length > 0 ? table(UPSTREAMS, upstreams) : noUpstreams),
      card('Rule sources', sources.length > 0 ? table(SOURCES, sources) : noSources),
      card('Stored state', store),
      unreshaped.length > 0 &&
        card(
          'Bodies that were not reshaped',
          table(UNRESHAPED, unreshaped),
          muted('Changes do not reach this Content-Type, or links could not be mapped'),
        ),
    );
  }
}
