import type { Dialect } from './dialects.js';
import { EventSkimmer, type SkimmedEvent } from './event-skimmer.js';
import { JsonSkimmer } from './json-skimmer.js';

/** What a model's answer says of itself, gathered as its decoded bytes pass. It keeps none of them. */
export class Answer {
  /** When the first token came, by `performance.now`. In an answer that is not streamed, all come at its end. */
  firstTokenAt: number | undefined;
  hasError = false;
  /** Whether the model has finished. */
  isComplete = false;
  /** Streams report running totals, so each field keeps its last value, and events are never added up. */
  readonly #usage = new Map<string, number>();
  readonly #skimmer: EventSkimmer | JsonSkimmer;

  constructor(
    private readonly dialect: Dialect,
    isStream: boolean,
  ) {
    this.#skimmer = isStream
      ? new EventSkimmer(dialect.paths, (event) => this.#read(event))
      : new JsonSkimmer(dialect.paths);
  }

  get inputTokens(): number | undefined {
    return this.#sum(this.dialect.input);
  }

  get outputTokens(): number | undefined {
    return this.#sum(this.dialect.output);
  }

  write(bytes: Buffer): void {
    const skimmer = this.#skimmer;
    // All that is looked for is ASCII, so a character that is split between chunks does no harm.
    skimmer.write(bytes.toString('latin1'));
    if (!(skimmer instanceof JsonSkimmer) || !skimmer.isComplete || this.isComplete) return;
    this.#read({ name: '', data: skimmer.found, isDone: false });
    this.isComplete = true;
    if (!this.hasError) this.firstTokenAt = performance.now();
  }

  end(): void {
    if (this.#skimmer instanceof EventSkimmer) this.#skimmer.end();
  }

  #read(event: SkimmedEvent): void {
    const { dialect } = this;
    for (const field of [...dialect.input, ...dialect.output]) {
      for (const place of dialect.usage) {
        const count = Number(event.data.get(`${place}.${field}`));
        if (Number.isSafeInteger(count) && count >= 0) this.#usage.set(field, count);
      }
    }
    if (this.firstTokenAt === undefined && dialect.hasToken(event)) this.firstTokenAt = performance.now();
    this.hasError ||= dialect.isError(event);
    this.isComplete ||= dialect.isLast(event);
  }

  #sum(fields: readonly string[]): number | undefined {
    const counts = fields.flatMap((field) => this.#usage.get(field) ?? []);
    return counts.length === 0 ? undefined : counts.reduce((sum, count) => sum + count);
  }
}
