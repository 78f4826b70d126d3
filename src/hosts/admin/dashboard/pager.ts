import { h } from './dom.js';
import { formatCount } from './format.js';

export class Pager {
  offset = 0;
  #total = 0;
  readonly #range = h('span', { class: 'muted', role: 'status' });
  readonly #previous = h('button', { type: 'button' }, 'Previous');
  readonly #next = h('button', { type: 'button' }, 'Next');
  readonly element = h('footer', { class: 'pager', hidden: true }, this.#range, this.#previous, this.#next);

  constructor(
    readonly size: number,
    private readonly onPageChange: () => void,
  ) {
    this.#previous.addEventListener('click', () => this.#goTo(this.offset - size));
    this.#next.addEventListener('click', () => this.#goTo(this.offset + size));
  }

  /**
   * Sets the length of the list. If it has shrunk so that the current page is gone, moves to the last page.
   */
  setTotal(total: number): void {
    this.#total = total;
    const lastPage = Math.max(0, Math.ceil(total / this.size) - 1) * this.size;
    this.offset = Math.min(this.offset, lastPage);
    this.element.hidden = total <= this.size;
    const range = `${formatCount(this.offset + 1)}–${formatCount(Math.min(total, this.offset + this.size))} of ${formatCount(total)}`;
    if (this.#range.textContent !== range) this.#range.textContent = range;
    // Use aria-disabled: a `disabled` button would lose the keyboard's focus at the end of the list.
    this.#previous.setAttribute('aria-disabled', String(this.offset === 0));
    this.#next.setAttribute('aria-disabled', String(this.offset === lastPage));
  }

  #goTo(offset: number): void {
    if (offset < 0 || offset >= this.#total) return;
    this.offset = offset;
    this.onPageChange();
  }
}
