import { LatestRequest, messageOf } from '../api.js';
import { fill, h } from '../dom.js';
import { empty, field, heading, notice } from '../parts.js';
import type { Explanation } from '../types.js';
import type { View } from '../view.js';
import { explanationCards } from './explanation.js';

const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS'];

function textArea(placeholder: string): HTMLTextAreaElement {
  return h('textarea', { rows: 4, placeholder, spellcheck: 'false' });
}

function parseHeaders(text: string): Record<string, string> {
  const headers = new Map<string, string>();
  for (const line of text.split('\n').filter((each) => each.trim())) {
    const [, name, value = ''] = /^\s*([^\s:]+):(.*)$/.exec(line) ?? [];
    if (!name) throw new Error(`Write each header as Name: value. This line is not: ${line}`);
    const key = name.toLowerCase();
    const earlier = headers.has(key) ? `${headers.get(key)}${key === 'cookie' ? ';' : ','} ` : '';
    headers.set(key, earlier + value.trim());
  }
  return Object.fromEntries(headers);
}

export class ExplainView implements View {
  readonly #explanation = new LatestRequest<Explanation>();
  readonly #method = h(
    'select',
    {},
    METHODS.map((method) => h('option', {}, method)),
  );
  readonly #url = h('input', {
    class: 'code',
    required: true,
    placeholder: '/api/widgets/7',
    spellcheck: 'false',
  });
  readonly #status = h('input', { type: 'number', required: true, min: 200, max: 599, value: 200 });
  readonly #headers = textArea('X-API-Version: 1.0.0');
  readonly #body = textArea('Optional: what the caller sends');
  readonly #response = textArea('Optional: the JSON that the service answers');
  readonly #problem = h('div', { role: 'alert' });
  readonly #result = h(
    'div',
    {},
    empty('Nothing explained yet', 'Type a request above. It is never sent to your service.'),
  );
  readonly #form = h(
    'form',
    { class: 'card form' },
    h(
      'div',
      { class: 'request-line' },
      field('Method', this.#method),
      field('URL', this.#url),
      field('Response status', this.#status),
    ),
    h(
      'div',
      { class: 'columns' },
      field('Headers', this.#headers),
      field('Request body', this.#body),
      field('Response body', this.#response),
    ),
    h('div', {}, h('button', { class: 'primary' }, 'Explain')),
  );
  readonly element = h(
    'div',
    {},
    heading('Explain', 'What the gateway would do with a request, and why.'),
    this.#form,
    this.#problem,
    this.#result,
  );

  constructor() {
    this.#form.addEventListener('submit', (event) => {
      event.preventDefault();
      void this.#explain();
    });
  }

  async #explain(): Promise<void> {
    try {
      const explanation = await this.#explanation.get('explain', this.#request());
      if (!explanation) return;
      fill(this.#problem);
      fill(this.#result, explanationCards(explanation));
    } catch (error) {
      fill(this.#problem, notice(messageOf(error), 'bad'));
      fill(this.#result);
    }
  }

  #request(): object {
    const body = this.#body.value.trim() || undefined;
    const response = this.#response.value.trim();
    return {
      method: this.#method.value,
      url: this.#url.value.trim(),
      headers: { ...(body && { 'content-type': 'application/json' }), ...parseHeaders(this.#headers.value) },
      body,
      response: response ? { status: this.#status.valueAsNumber, body: response } : undefined,
    };
  }
}
