import { JsonSkimmer, type PathTree, type Skimmed } from './json-skimmer.js';

export interface SkimmedEvent {
  /** The `event` field, or empty. */
  readonly name: string;
  readonly data: Skimmed;
  /** Whether the data is `[DONE]`, which is no JSON. */
  readonly isDone: boolean;
}

/** Enough for a field's name and an event's type. */
const MAX_LINE_START = 64;
const LINE_END = /\r\n?|\n/;
/** The stream may start with a byte order mark. The text is Latin-1, with one character for each byte. */
const FIELD = /^(?:\xef\xbb\xbf)?(data|event): ?/;

/**
 * Skims the JSON of server-sent events (HTML §9.2.6) in constant memory. A parser that collects each event would
 * not do: the last event of OpenAI's Responses API repeats the whole answer.
 */
export class EventSkimmer {
  #json: JsonSkimmer;
  #name = '';
  #isDone = false;
  #lineStart = '';
  #isData = false;
  #followsCarriageReturn = false;

  constructor(
    private readonly paths: PathTree,
    private readonly onEvent: (event: SkimmedEvent) => void,
  ) {
    this.#json = new JsonSkimmer(paths);
  }

  write(text: string): void {
    if (text === '') return;
    const completesPair = this.#followsCarriageReturn && text.startsWith('\n');
    this.#followsCarriageReturn = text.endsWith('\r');
    for (const [index, part] of text
      .slice(completesPair ? 1 : 0)
      .split(LINE_END)
      .entries()) {
      if (index > 0) this.#endLine();
      this.#continueLine(part);
    }
  }

  /** Reads a last event that lacks its blank line, as the providers' own clients do. */
  end(): void {
    this.write('\n\n\n');
  }

  #continueLine(part: string): void {
    const known = this.#lineStart.length;
    this.#lineStart += part.slice(0, MAX_LINE_START - known);
    if (this.#isData) {
      this.#json.write(part);
      return;
    }
    const [prefix, field] = FIELD.exec(this.#lineStart) ?? [''];
    this.#isData = field === 'data';
    if (this.#isData) this.#json.write(part.slice(prefix.length - known));
  }

  #endLine(): void {
    const line = this.#lineStart;
    const [prefix, field] = FIELD.exec(line) ?? [''];
    this.#lineStart = '';
    this.#isData = false;
    if (field === 'event') this.#name = line.slice(prefix.length);
    if (field === 'data') this.#isDone = line.startsWith('[DONE]', prefix.length);
    if (line !== '') return;
    if (this.#name !== '' || this.#json.isComplete)
      this.onEvent({
        name: this.#name,
        data: this.#json.isComplete ? this.#json.found : new Map(),
        isDone: this.#isDone,
      });
    this.#json = new JsonSkimmer(this.paths);
    this.#name = '';
    this.#isDone = false;
  }
}
