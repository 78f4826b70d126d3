import { h, svg } from './dom.js';
import { formatCount, percent, sum } from './format.js';

const COLOURS = 8;
const MAX_LABELS = 5;

export interface Part {
  name: string;
  value: number;
  colour: number;
}

export interface Period {
  label: string;
  parts: Part[];
}

export function colourClass(colour: number): string {
  return `series-${colour % COLOURS}`;
}

export function swatch(colour: number): HTMLElement {
  return h('span', { class: `swatch ${colourClass(colour)}` });
}

function totalOf(parts: readonly Part[]): number {
  return sum(parts.map(({ value }) => value));
}

/** Each part's start and size, in hundredths of the whole. */
function stack(parts: readonly Part[], total: number): (Part & { start: number; size: number })[] {
  let end = 0;
  return parts
    .filter(({ value }) => value > 0)
    .map((part) => {
      const start = end;
      end += (100 * part.value) / total;
      return { ...part, start, size: end - start };
    });
}

function describe(parts: readonly Part[]): string[] {
  const total = totalOf(parts);
  const lines = stack(parts, total).map(
    ({ name, value }) => `${name}: ${percent(value, total)} (${formatCount(value)})`,
  );
  return lines.length > 0 ? lines : ['nothing recorded'];
}

export function splitBar(parts: readonly Part[], total: number): SVGElement {
  return svg(
    'svg',
    { class: 'split', 'aria-hidden': 'true' },
    stack(parts, total).map(({ start, size, colour }) =>
      svg('rect', { class: colourClass(colour), x: `${start}%`, width: `${size}%`, height: '100%' }),
    ),
  );
}

/** A column per period, divided by share. Lengths are percentages, so it fits any width with no script. */
export function shareChart(title: string, periods: readonly Period[]): HTMLElement {
  const slot = 100 / periods.length;
  const columns = periods.map(({ label, parts }, index) => {
    const place = { x: `${(index + 0.1) * slot}%`, width: `${0.8 * slot}%` };
    return svg(
      'g',
      {},
      svg('title', {}, [`${label} UTC`, ...describe(parts)].join('\n')),
      svg('rect', { ...place, class: 'track', height: '100%', rx: 2 }),
      stack(parts, totalOf(parts)).map(({ start, size, colour }) =>
        svg('rect', { ...place, class: colourClass(colour), y: `${start}%`, height: `${size}%` }),
      ),
    );
  });
  const step = Math.ceil(periods.length / MAX_LABELS);
  const labels = periods.map(
    ({ label }, index) =>
      (periods.length - 1 - index) % step === 0 &&
      svg('text', { x: `${(index + 0.5) * slot}%`, y: 16, 'text-anchor': 'middle' }, label),
  );
  const latest = periods.at(-1);
  const summary = latest ? `${title}. ${latest.label}: ${describe(latest.parts).join(', ')}` : title;
  const scale = ['100%', '50%', '0%'].map((tick) => h('span', {}, tick));
  return h(
    'div',
    { class: 'chart', role: 'img', 'aria-label': summary },
    h('div', { class: 'scale' }, scale),
    svg('svg', { class: 'plot', 'aria-hidden': 'true' }, columns),
    svg('svg', { class: 'axis', 'aria-hidden': 'true' }, labels),
  );
}
