import { token } from '../api.js';
import { fill, h } from '../dom.js';
import { field, notice } from '../parts.js';

export class SignIn {
  // The pattern is what a header can carry: fetch throws on anything else.
  readonly #token = h('input', { type: 'password', required: true, pattern: '[ -~]+', autocomplete: 'off' });
  readonly #problem = h('div', { role: 'alert' });
  readonly element = h(
    'form',
    { class: 'card form sign-in' },
    h('h1', {}, 'Sign in'),
    h('p', { class: 'muted' }, 'Use one of this gateway’s admin tokens. It is kept until you close the tab.'),
    field('Token', this.#token),
    this.#problem,
    h('button', { class: 'primary' }, 'Sign in'),
  );

  constructor(onToken: () => void) {
    this.element.addEventListener('submit', (event) => {
      event.preventDefault();
      token.set(this.#token.value.trim());
      this.#token.value = '';
      onToken();
    });
  }

  ask(problem: string | undefined): void {
    fill(this.#problem, problem && notice(problem, 'bad'));
    this.#token.focus();
  }
}
