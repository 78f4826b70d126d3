import { createContext, Script } from 'node:vm';
import { BodyError } from '../../../http/body-error.js';
import type { Matches } from '../finder.js';
import { HookError } from '../hook-error.js';
import type { Container } from '../json/container.js';
import { JsonError } from '../json/error.js';
import type { Hook, HookCall } from './hook.js';
import { HookValue, NotJsonError } from './hook-value.js';
import { NewValues } from './new-values.js';
import { PlainMemory } from './plain-memory.js';

/** How many calls share one timeout watchdog, which costs a thread. Also the most calls awaited at once. */
const BATCH_SIZE = 256;

const TIMED_OUT = Symbol('timed out');
const RUN_TASK = new Script('task()');
let scriptContext: { task?: (() => void) | undefined } | undefined;

interface TimeLeft {
  milliseconds: number;
}

/** Calls one hook on every match in a body. */
export class HookRunner {
  constructor(
    private readonly hook: Hook<unknown>,
    private readonly name: string,
    private readonly timeout: number,
    private readonly sharedTime?: TimeLeft,
  ) {}

  /** A runner with one timeout for all the bodies that it is given: the pieces of what the caller sent as one. */
  forPieces(): HookRunner {
    return new HookRunner(this.hook, this.name, this.timeout, { milliseconds: this.timeout });
  }

  /** Calls the hook on `matches`, which are all that one body has. */
  run(matches: Matches, call: HookCall): Promise<void> {
    return this.forBody(call)(matches);
  }

  /** Returns a function that calls the hook on some of a body's matches. All its calls share the timeout. */
  forBody(call: HookCall): (matches: Matches) => Promise<void> {
    const timeLeft = this.sharedTime ?? { milliseconds: this.timeout };
    return async (matches) => {
      for (const batch of batches(matches)) {
        const values = hookValuesOf(matches, batch);
        try {
          const results = await this.#callAll(values, call, timeLeft);
          if (timeLeft.milliseconds < 0) throw TIMED_OUT;
          for (const [at, value] of values.entries()) value.writeBack(results[at]);
        } catch (cause) {
          // Running out of memory while the result is written back is not the hook's failure.
          throw cause instanceof JsonError || cause instanceof BodyError ? cause : this.#failure(cause);
        }
      }
    };
  }

  #callAll(values: readonly HookValue[], call: HookCall, timeLeft: TimeLeft): unknown[] | Promise<unknown[]> {
    const { hook } = this;
    const results: unknown[] = [];
    try {
      interruptAfter(timeLeft.milliseconds, () => {
        // Timed in here, so that the hook is not charged for starting the watchdog.
        const start = performance.now();
        for (const { value } of values) results.push(hook(value, call));
        timeLeft.milliseconds -= performance.now() - start;
      });
    } catch (error) {
      // Nobody will await the earlier calls, and a rejection must not end the process.
      void Promise.allSettled(results);
      throw error;
    }
    return results.some(isThenable) ? awaitAll(results, timeLeft) : results;
  }

  /** Wraps a failure. The message omits the cause's own message, which may quote the body. */
  #failure(cause: unknown): HookError {
    if (cause === TIMED_OUT) return new HookError(`${this.name} took longer than ${this.timeout}ms`);
    const what = cause instanceof NotJsonError ? `gave ${cause.message}, which is not JSON` : 'threw';
    return new HookError(`${this.name} ${what}`, { cause });
  }
}

/** The matches at the positions in `batch` that are objects or lists. */
function hookValuesOf({ parents, indexes }: Matches, batch: readonly number[]): HookValue[] {
  const { source } = parents[0] as Container;
  const memory = new PlainMemory(source);
  const newValues = new NewValues(source.options.meter);
  return batch.flatMap((at) => {
    const [parent, index] = [parents[at] as Container, indexes[at] as number];
    return parent.open(index) ? new HookValue(parent, index, memory, newValues) : [];
  });
}

/**
 * Splits the matches into batches of positions. An object comes in a later batch than the matches inside it.
 */
function* batches({ parents, enclosing }: Matches): Generator<number[]> {
  const heights = new Uint32Array(parents.length);
  for (const { at, firstInside } of enclosing) {
    heights[at] = heights.subarray(firstInside, at).reduce((a, b) => Math.max(a, b)) + 1;
  }
  const levels: number[][] = [];
  for (const [at, height] of heights.entries()) {
    levels[height] ??= [];
    levels[height].push(at);
  }
  for (const level of levels) {
    for (let start = 0; start < level.length; start += BATCH_SIZE)
      yield level.slice(start, start + BATCH_SIZE);
  }
}

/**
 * Runs `task` with a time limit. A timer cannot fire during an endless loop, but node:vm can interrupt one.
 */
function interruptAfter(milliseconds: number, task: () => void): void {
  scriptContext ??= createContext({});
  scriptContext.task = task;
  try {
    RUN_TASK.runInContext(scriptContext, {
      timeout: Math.max(1, Math.ceil(milliseconds)),
      displayErrors: false,
    });
  } catch (error) {
    throw (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT'
      ? TIMED_OUT
      : error;
  } finally {
    scriptContext.task = undefined;
  }
}

function isThenable(value: unknown): boolean {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

async function awaitAll(results: readonly unknown[], timeLeft: TimeLeft): Promise<unknown[]> {
  const start = performance.now();
  let timer: NodeJS.Timeout | undefined;
  const timedOut = new Promise<never>((_, reject) => {
    timer = setTimeout(reject, Math.max(0, timeLeft.milliseconds), TIMED_OUT);
  });
  try {
    return await Promise.race([Promise.all(results), timedOut]);
  } finally {
    clearTimeout(timer);
    timeLeft.milliseconds -= performance.now() - start;
  }
}
