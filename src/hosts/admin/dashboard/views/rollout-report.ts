import { swatch } from '../charts.js';
import { type Child, h } from '../dom.js';
import { duration, formatCount, formatFigure, isoTime, plural, until } from '../format.js';
import { lineChart } from '../line-chart.js';
import {
  badge,
  type Column,
  code,
  fact,
  muted,
  note,
  notice,
  relativeTime,
  type Tone,
  table,
} from '../parts.js';
import type { GuardedMetric, RolloutView, Side, Sides } from '../types.js';

type Step = Sides & { percent: number; endedAt?: number };

/** Each side of a rollout, with the index of its colour. */
const SIDES = [
  ['from', 0],
  ['to', 2],
] as const;
const TONES: Record<RolloutView['status'], Tone> = {
  running: 'info',
  paused: 'warn',
  'rolled-back': 'bad',
  completed: 'good',
};

/** A figure that is charted and listed for both sides. `of` is undefined where nothing was measured. */
interface Measure {
  title: string;
  unit: string;
  of(side: Side): number | undefined;
}

const REQUEST_MEASURES: Measure[] = [
  {
    title: 'Error rate',
    unit: '%',
    of: ({ errors, requests }) => (requests > 0 ? (100 * errors) / requests : undefined),
  },
  { title: 'Latency', unit: ' ms', of: ({ latencyMs, requests }) => (requests > 0 ? latencyMs : undefined) },
];

function measureOf({ name, unit, isShare }: GuardedMetric): Measure {
  return {
    title: name,
    unit: isShare ? '%' : unit === undefined ? '' : ` ${unit}`,
    of(side) {
      const value = side.metrics?.[name]?.value;
      return typeof value === 'number' ? value * (isShare ? 100 : 1) : undefined;
    },
  };
}

function measuresOf({ metrics }: RolloutView): Measure[] {
  return [...REQUEST_MEASURES, ...metrics.map(measureOf)];
}

export function rolloutReport(rollout: RolloutView): Child {
  const { status, percent, sides, history, holding, reason } = rollout;
  const isLive = status === 'running' || status === 'paused';
  const steps: Step[] = [...history, ...(isLive ? [{ percent, ...sides }] : [])];
  return [
    h('dl', { class: 'facts' }, facts(rollout)),
    h(
      'div',
      { class: 'padded' },
      progress(rollout),
      status === 'running' && holding && notice(`Holding: ${holding}.`, 'warn'),
      reason && h('div', { class: 'notice bad' }, `Rolled back: ${reason}.`, evidenceOf(rollout)),
      charts(rollout),
    ),
    steps.length > 0 && table(stepColumns(rollout), steps.toReversed()),
  ];
}

function facts(rollout: RolloutView): Child {
  const { status, from, to, percent, everyMs, guard, metrics, startedAt } = rollout;
  const limits = guard && [
    `errors up by at most ${formatFigure(100 * guard.errorRate)} points`,
    guard.maxErrorRate !== undefined && `, errors at most ${formatFigure(100 * guard.maxErrorRate)}%`,
    guard.latency !== undefined && `, latency at most ${guard.latency}×`,
    metrics.map(
      ({ name, better, tolerated }) =>
        `, ${name} ${better === 'higher' ? 'down' : 'up'} by at most ${formatFigure(100 * tolerated)}%`,
    ),
    note(`${plural(guard.minRequests, 'request')} per side and step`),
  ];
  const share = (name: string, colour: number, value: number): Child =>
    h('div', { class: 'line' }, swatch(colour), code(name), `${formatCount(value)}%`);
  return [
    fact('Status', badge(status.replace('-', ' '), TONES[status])),
    fact('From', share(from, SIDES[0][1], 100 - percent)),
    fact('To', share(to, SIDES[1][1], percent)),
    fact('Started', relativeTime(isoTime(startedAt)), note(`a step every ${duration(everyMs)}`)),
    nextStep(rollout),
    fact('Guard', limits ?? muted('none')),
  ];
}

function nextStep({ status, steps, percent, nextStepAt, holding }: RolloutView): Child {
  const next = steps.find((step) => step > percent);
  if (next === undefined) return undefined;
  if (status === 'paused') return fact('Next step', `${next}%`, note('once it is resumed'));
  if (nextStepAt === undefined) return undefined;
  const time = isoTime(nextStepAt);
  if (holding) return fact('Next step', `${next}%`, note('was due ', relativeTime(time)));
  return fact(
    'Next step',
    `${next}%`,
    note(h('time', { datetime: time, title: time }, `due ${until(nextStepAt)}`)),
  );
}

function progress({ steps, status, percent, history }: RolloutView): Child {
  const reached = status === 'rolled-back' ? (history.at(-1)?.percent ?? 0) : percent;
  const items = steps.map((step) =>
    h('li', { class: step <= reached && 'reached', 'aria-current': step === reached && 'step' }, `${step}%`),
  );
  return h('ol', { class: `steps ${TONES[status]}`, 'aria-label': 'Steps' }, items);
}

function evidenceOf(rollout: RolloutView): Child {
  const { evidence } = rollout;
  if (!evidence) return undefined;
  const sides = SIDES.map(([side]) => {
    const { requests, errors, latencyMs, metrics } = evidence[side];
    const custom = metrics?.[evidence.metric];
    if (custom)
      return `${rollout[side]} had ${plural(custom.events, 'event')} from ${plural(custom.consumers, 'consumer')}`;
    const found = evidence.metric === 'latency' ? `${formatFigure(latencyMs)} ms` : plural(errors, 'error');
    return `${rollout[side]} had ${found} in ${plural(requests, 'request')}`;
  });
  if (evidence.chance === undefined) return note(`Evidence: ${sides.join('; ')}.`);
  const chance = evidence.chance < 1e-6 ? 'one in a million' : `${formatFigure(100 * evidence.chance)}%`;
  return note(`Evidence: ${sides.join('; ')}. The chance of this between equal sides is at most ${chance}.`);
}

function charts(rollout: RolloutView): Child {
  const { series } = rollout;
  const measures = measuresOf(rollout);
  if (!series.some(({ from, to }) => measures.some(({ of }) => (of(from) ?? of(to)) !== undefined)))
    return note('No recent requests to chart.');
  const times = series.map(({ at }) => at);
  const drawn = measures.map(({ title, unit, of }) => {
    const lines = SIDES.map(([side, colour]) => ({
      name: rollout[side],
      colour,
      values: series.map((point) => of(point[side])),
    }));
    return lineChart(title, unit, times, lines);
  });
  return h('div', { class: 'columns' }, drawn);
}

function stepColumns(rollout: RolloutView): Column<Step>[] {
  const perSideColumn = (title: string, show: (side: Side) => Child): Column<Step> => ({
    title,
    class: 'number',
    cell: (step) => SIDES.map(([side]) => h('div', { 'data-side': rollout[side] }, show(step[side]))),
  });
  return [
    {
      title: 'Step',
      cell: ({ percent, endedAt }) => [
        h('strong', {}, `${percent}%`),
        note(endedAt ? ['ended ', relativeTime(isoTime(endedAt))] : 'so far'),
      ],
    },
    {
      title: 'Side',
      cell: () =>
        SIDES.map(([side, colour]) => h('div', { class: 'side' }, swatch(colour), code(rollout[side]))),
    },
    perSideColumn('Requests', ({ requests }) => formatCount(requests)),
    ...measuresOf(rollout).map(({ title, unit, of }) =>
      perSideColumn(title, (side) => {
        const value = of(side);
        return value === undefined ? muted('–') : formatFigure(value) + unit;
      }),
    ),
  ];
}
