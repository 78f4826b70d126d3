import { CHANGED, Container, type Value } from './container.js';
import type { Key } from './key.js';
import { KnownLayouts, type Layout } from './known-layouts.js';
import type { Span } from './span.js';
import type { Token } from './tape.js';
import { Template } from './template.js';
import { BYTES_PER_STEP } from './work.js';
import type { Writer } from './writer.js';

/** The most templates for one layout: one for each value of a status, say. */
const MAX_TEMPLATES = 8;

/**
 * Learning a template costs as much as editing several items, so it is paid for in credit. An item earns one if it is
 * edited, and the whole price if a template writes it. A list on which templates are of no use thus gets few.
 */
const TEMPLATE_PRICE = 32;
const MAX_CREDIT = 16 * TEMPLATE_PRICE;

/** Edits and writes the small members of one span, one at a time, so that only one is ever open. */
export class SpanWriter {
  /** The next member to write. */
  at: Token;
  /** Holds the member that is being edited. */
  readonly #holder: Container;
  readonly #layouts: KnownLayouts;
  /** The layout of the item before `at`, if that has been written here. */
  #previous: Layout | undefined = undefined;
  #credit = MAX_CREDIT;

  /** `key` is that of a span which holds one value of an object. */
  constructor(
    private readonly writer: Writer,
    private readonly span: Span<Container>,
    private readonly key: Token | Key | undefined,
  ) {
    this.at = span.first;
    this.#holder = new Container(writer.source, undefined, [span.first]);
    this.#holder.token = span.first;
    this.#layouts = new KnownLayouts(writer.source);
  }

  /** Whether the edits have changed any member. */
  get hasChanged(): boolean {
    return this.#holder.token === CHANGED;
  }

  keyOf(member: Token): Token | Key | undefined {
    return this.span.holds === 'entries' ? member : this.key;
  }

  /** Writes members up to the next large one, the end of the span, or the end of a step. */
  writeSmallMembers(): void {
    const { span } = this;
    const { source, output } = this.writer;
    const inputStop = source.start(this.at) + BYTES_PER_STEP;
    const outputStop = output.length + BYTES_PER_STEP;
    let { at } = this;
    while (at < span.end && source.start(at) < inputStop && output.length < outputStop) {
      if (source.isLarge(span.valueToken(at))) break;
      if (at > span.first) output.byte(0x2c);
      const layout = this.#layoutOf(at);
      if (layout) this.#writeItem(at, layout);
      else this.#write(at);
      at = layout && !span.hasGaps ? at + layout.size : span.next(at);
      this.#previous = layout;
    }
    if (at < span.end && source.isLarge(span.valueToken(at))) this.#previous = undefined;
    this.at = at;
  }

  /** Undefined unless the member is an object or a list in a list. */
  #layoutOf(member: Token): Layout | undefined {
    const { span } = this;
    const { source } = this.writer;
    if (this.#previous && source.repeats(member) && !span.hasGaps) return this.#previous;
    return span.holds === 'items' && source.isContainer(member) ? this.#layouts.of(member) : undefined;
  }

  #writeItem(item: Token, layout: Layout): void {
    for (const template of layout.templates) {
      if (!template.fits(item)) continue;
      template.write(item, this.writer.output);
      this.#credit = Math.min(this.#credit + TEMPLATE_PRICE, MAX_CREDIT);
      return;
    }
    const isWorthLearning =
      layout.count++ > 0 && layout.attempts < MAX_TEMPLATES && this.#credit >= TEMPLATE_PRICE;
    this.#credit += isWorthLearning ? -TEMPLATE_PRICE : 1;
    if (isWorthLearning) this.#learn(item, layout);
    else this.#write(item);
  }

  #learn(item: Token, layout: Layout): void {
    const { writer } = this;
    const { source, output } = writer;
    const reads = { kinds: new Set<Token>(), texts: new Set<Token>() };
    const sample = { item, start: output.length, reads, copies: [] };
    const { copied } = source.editing;
    source.reads = reads;
    writer.copies = sample.copies;
    try {
      this.#write(item);
    } finally {
      source.reads = undefined;
      writer.copies = undefined;
    }
    layout.attempts++;
    // A template would not count the copies of later items against their bound.
    if (source.editing.copied === copied) layout.templates.push(new Template(source, output, sample));
  }

  #write(member: Token): void {
    const { meter } = this.writer.source.options;
    const { objects } = meter;
    const holder = this.#holder;
    holder.values[0] = this.span.valueToken(member);
    holder.run(0, this.span.edits);
    this.writer.member(this.keyOf(member), holder.values[0] as Value);
    meter.objects = objects;
  }
}
