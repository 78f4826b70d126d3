import Mustache, { type TemplateSpans } from 'mustache';

const WITHOUT_ESCAPING = { escape: String };

/** A Mustache template, parsed once. The constructor throws if it is malformed. */
export class Template {
  /** A writer of its own, because the library's shared one would keep every template for ever. */
  readonly #writer = new Mustache.Writer();
  readonly #spans: TemplateSpans;

  constructor(private readonly text: string) {
    this.#spans = this.#writer.parse(text);
    if (hasPartial(this.#spans)) throw new Error('Partials are not available');
  }

  /** The names that it looks up, apart from those inside a section, which may be the section's own. */
  get names(): string[] {
    return this.#spans.filter(([type]) => ['name', '&', '#', '^'].includes(type)).map(([, name]) => name);
  }

  /** The values of `view` go in as they are: they are neither escaped nor read as templates. */
  render(view: object): string {
    const spans = this.#spans as string[][];
    return this.#writer.renderTokens(
      spans,
      new Mustache.Context(view),
      undefined,
      this.text,
      WITHOUT_ESCAPING,
    );
  }
}

function hasPartial(spans: TemplateSpans): boolean {
  return spans.some(([type, , , , inner]) => type === '>' || (Array.isArray(inner) && hasPartial(inner)));
}
