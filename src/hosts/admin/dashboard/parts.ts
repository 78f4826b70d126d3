import { type Child, h } from './dom.js';
import { ago } from './format.js';

export type Tone = 'good' | 'warn' | 'bad' | 'info' | 'plain';

export function badge(text: string, tone: Tone = 'plain'): HTMLElement {
  return h('span', { class: `badge ${tone}` }, text);
}

/** Text from a caller or the config, isolated so that a direction mark in it cannot reorder its neighbours. */
export function code(text: string): HTMLElement {
  return h('bdi', { class: 'code' }, text);
}

export function muted(...children: Child[]): HTMLElement {
  return h('span', { class: 'muted' }, children);
}

export function note(...children: Child[]): HTMLElement {
  return h('div', { class: 'note' }, children);
}

export function relativeTime(time: string | null | undefined): HTMLElement {
  return time ? h('time', { datetime: time, title: time }, ago(time)) : muted('never');
}

export function heading(title: string, lead: string, ...controls: Child[]): HTMLElement {
  return h(
    'div',
    { class: 'heading' },
    h('div', {}, h('h1', { tabindex: -1 }, title), h('p', {}, lead)),
    controls,
  );
}

export function card(title: string, body: Child, ...controls: Child[]): HTMLElement {
  const head = h('header', {}, h('h2', {}, title), h('div', { class: 'controls' }, controls));
  return h('section', { class: 'card', 'aria-label': title }, head, body);
}

export function empty(title: string, hint: string): HTMLElement {
  return h('div', { class: 'empty' }, h('strong', {}, title), h('p', {}, hint));
}

export function loading(): HTMLElement {
  return h('div', {}, h('div', { class: 'empty' }, 'Loading…'));
}

export function notice(text: string, tone: Tone): HTMLElement {
  return h('p', { class: `notice ${tone}` }, text);
}

export function overriddenBadge(): HTMLElement {
  return badge('differs from the file', 'warn');
}

export function fact(name: string, ...value: Child[]): HTMLElement {
  return h('div', {}, h('dt', {}, name), h('dd', {}, value));
}

export function field(label: string, control: HTMLElement): HTMLElement {
  return h('label', { class: 'field' }, h('span', {}, label), control);
}

export function searchBox(label: string): HTMLInputElement {
  return h('input', { type: 'search', placeholder: label, 'aria-label': label, spellcheck: 'false' });
}

export interface Column<Row> {
  title: string;
  cell: (row: Row) => Child;
  class?: 'number' | 'tight' | 'wide';
}

export function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): HTMLElement {
  const titles = columns.map((column) => h('th', { scope: 'col', class: column.class }, column.title));
  const cells = (row: Row): Child =>
    columns.map((column) => h('td', { class: column.class, 'data-title': column.title }, column.cell(row)));
  const body = rows.map((row) => h('tr', {}, cells(row)));
  return h(
    'div',
    { class: 'scroll' },
    h('table', {}, h('thead', {}, h('tr', {}, titles)), h('tbody', {}, body)),
  );
}
