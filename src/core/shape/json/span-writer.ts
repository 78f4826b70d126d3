import { CHANGED, Container, type Value } from './container.js';
import type { Key } from './key.js';
import type { Span } from './span.js';
import type { Token } from './tape.js';
import { Template } from './template.js';
import { BYTES_PER_STEP } from './work.js';
import type { Writer } from './writer.js';

/** The most templates for one run of items with the same layout: one for each value of a status, say. */
const MAX_TEMPLATES = 8;

/** Learning a template costs as much as editing several items, so it waits for this many with one layout. */
const MIN_REPEATS = 3;

/** Edits and writes the small members of one span, one at a time, so that only one is ever open. */
export class SpanWriter {
  /** The next member to write. */
  at: Token;
  /** Holds the member that is being edited. */
  readonly #holder: Container;
  #templates: Template[] = [];
  /** How many items in a row have had the present layout, and the slots that each takes on the tape. */
  #repeats = 0;
  #stride = 0;
  /** How many templates have been tried for the present layout. */
  #attempts = 0;

  /** `key` is that of a span which holds one value of an object. */
  constructor(
    private readonly writer: Writer,
    private readonly span: Span<Container>,
    private readonly key: Token | Key | undefined,
  ) {
    this.at = span.first;
    this.#holder = new Container(writer.source, undefined, [span.first]);
    this.#holder.token = span.first;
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
      if (source.isLarge(span.valueToken(at))) {
        this.#forgetLayout();
        break;
      }
      if (at > span.first) output.byte(0x2c);
      if (this.#repeats > 0 && source.repeats(at) && !span.hasGaps) {
        this.#writeRepeat(at);
        at += this.#stride;
      } else {
        this.#forgetLayout();
        this.#write(at);
        this.#stride = span.next(at) - at;
        at += this.#stride;
      }
      this.#repeats++;
    }
    this.at = at;
  }

  #forgetLayout(): void {
    this.#repeats = 0;
    if (this.#attempts > 0) this.#templates = [];
    this.#attempts = 0;
  }

  #writeRepeat(item: Token): void {
    for (const template of this.#templates) {
      if (!template.fits(item)) continue;
      template.write(item, this.writer.output);
      return;
    }
    const isWorthLearning =
      this.#repeats >= MIN_REPEATS &&
      this.#attempts < MAX_TEMPLATES &&
      this.writer.source.repeats(item + this.#stride);
    if (isWorthLearning) this.#learn(item);
    else this.#write(item);
  }

  #learn(item: Token): void {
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
    this.#attempts++;
    // A template would not count the copies of later items against their bound.
    if (source.editing.copied === copied) this.#templates.push(new Template(source, output, sample));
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
