import { JsonError } from './error.js';

const COPY_FACTOR = 16;
const COPY_ALLOWANCE = 2 ** 20;

/** The value of `Editing.step` while no step of a program is running. */
export const NO_STEP = -1;

/** What the edits of one document have done so far. */
export class Editing {
  /** The step of the program that is running, which is credited with every change to a container. */
  step: number = NO_STEP;
  /** True at each step that has changed the document. */
  readonly altered: boolean[] = [];
  /** The spans whose edits have yet to run. */
  deferred: Set<object> | undefined = undefined;
  /** While edits run that can be run again, the results of the long work that they have asked for. See replay.ts. */
  results: Iterator<unknown> | undefined = undefined;
  /** The bytes that have been copied from one field to another. */
  copied = 0;

  constructor(readonly sourceLength: number) {}

  noteChange(step: number = this.step): void {
    if (step !== NO_STEP) this.altered[step] = true;
  }

  /** Counts copied bytes against a bound, because copies of copies can double a body at each level. */
  countCopy(size: number): void {
    this.copied += size;
    if (this.copied > this.sourceLength * COPY_FACTOR + COPY_ALLOWANCE) {
      throw new JsonError('depth', `copied fields would make the body over ${COPY_FACTOR} times as large`);
    }
  }
}
