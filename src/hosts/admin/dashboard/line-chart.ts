import { colourClass } from './charts.js';
import { type Child, h, svg } from './dom.js';
import { formatFigure, isoTime } from './format.js';

export interface Line {
  name: string;
  colour: number;
  /** One value for each of the chart's times. Undefined where nothing was measured. */
  values: (number | undefined)[];
}

/** Rounds up to an axis maximum whose half is a round number too. */
function axisMaximum(value: number): number {
  if (value <= 0) return 1;
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([1, 2, 4, 6, 8].find((step) => step * power >= value) ?? 10);
}

function formatClock(time: number): string {
  return isoTime(time).slice(11, 19);
}

/** A line chart. Its lengths are percentages, so it fits any width without a resize handler. */
export function lineChart(
  title: string,
  unit: string,
  times: readonly number[],
  lines: readonly Line[],
): HTMLElement {
  const all = lines.flatMap(({ values }) => values.map((value) => value ?? 0));
  const top = axisMaximum(Math.max(...all));
  const bottom = Math.min(...all) < 0 ? -axisMaximum(-Math.min(...all)) : 0;
  const [first = 0, last = 0] = [times[0], times.at(-1)];
  const x = (index: number): string => `${(100 * ((times[index] ?? 0) - first)) / (last - first || 1)}%`;
  const y = (value: number): string => `${(100 * (top - value)) / (top - bottom)}%`;
  const draw = ({ colour, values }: Line): Child =>
    values.map((value, index) => {
      if (value === undefined) return undefined;
      // A point after a gap is a line of no length, which shows as a dot.
      const from = values[index - 1] === undefined ? index : index - 1;
      return svg('line', {
        class: colourClass(colour),
        x1: x(from),
        y1: y(values[from] ?? 0),
        x2: x(index),
        y2: y(value),
      });
    });
  const ticks = [top, (top + bottom) / 2, bottom];
  const latest = lines.map(({ name, values }) => {
    const value = values.findLast((each) => each !== undefined);
    return `${name}: ${value === undefined ? 'no figure' : formatFigure(value) + unit}`;
  });
  const chart = h(
    'div',
    { class: 'chart lines', role: 'img', 'aria-label': `${title}, latest. ${latest.join(', ')}` },
    h(
      'div',
      { class: 'scale' },
      ticks.map((tick) => h('span', {}, formatFigure(tick) + unit)),
    ),
    svg(
      'svg',
      { class: 'plot', 'aria-hidden': 'true' },
      ticks.map((tick) => svg('line', { class: 'grid', x2: '100%', y1: y(tick), y2: y(tick) })),
      lines.map(draw),
    ),
    svg(
      'svg',
      { class: 'axis', 'aria-hidden': 'true' },
      svg('text', { y: 18 }, formatClock(first)),
      svg('text', { x: '100%', y: 18, 'text-anchor': 'end' }, `${formatClock(last)} UTC`),
    ),
  );
  return h('figure', {}, h('figcaption', {}, title), chart);
}
