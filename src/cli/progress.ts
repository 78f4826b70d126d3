import { printable } from './output.js';

const REDRAW_MS = 100;
const CLEAR_LINE = '\r\u001b[K';

/** One line on standard error that says how far a long job has come. It shows only on a terminal. */
export class ProgressLine {
  #stage: string | undefined;
  #drawnAt = 0;

  readonly show = (stage: string, done?: number, total?: number): void => {
    const now = performance.now();
    if (!process.stderr.isTTY || (stage === this.#stage && now - this.#drawnAt < REDRAW_MS)) return;
    this.#stage = stage;
    this.#drawnAt = now;
    const text = printable(total === undefined ? stage : `${stage}, ${done} of ${total}`);
    // A line that wraps could not be cleared.
    process.stderr.write(CLEAR_LINE + text.slice(0, (process.stderr.columns || 80) - 1));
  };

  clear(): void {
    if (this.#stage !== undefined) process.stderr.write(CLEAR_LINE);
    this.#stage = undefined;
  }
}
