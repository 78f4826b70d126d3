import { createContext, Script } from 'node:vm';
import type { Found } from '../finder.js';
import { HookError } from '../hook-error.js';
import type { Container } from '../json/container.js';
import type { Hook, HookCall } from './hook.js';
import { HookValue, NotJsonError } from './hook-value.js';

/** The calls that share one watchdog, which costs a thread. It also bounds those awaited at once. */
const BATCH_SIZE = 256;

const TIMED_OUT = Symbol('timed out');
const RUN_TASK = new Script('task()');
let watched: { task?: (() => void) | undefined } | undefined;

/** Calls one hook on all that was found in a body. */
export class HookRunner {
  constructor(
    private readonly hook: Hook<unknown>,
    private readonly name: string,
    private readonly timeout: number,
  ) {}

  async run(found: Found, call: HookCall): Promise<void> {
    let timeLeft = this.timeout;
    for (const batch of batches(found)) {
      const loans = batch.flatMap((at) => {
        const [parent, index] = [found.parents[at] as Container, found.indexes[at] as number];
        return parent.open(index) ? new HookValue(parent, index) : [];
      });
      const start = performance.now();
      try {
        const results = await this.#callAll(loans, call, timeLeft);
        timeLeft -= performance.now() - start;
        if (timeLeft < 0) throw TIMED_OUT;
        for (const [at, loan] of loans.entries()) loan.settle(results[at]);
      } catch (cause) {
        throw this.#failure(cause);
      }
    }
  }

  #callAll(loans: readonly HookValue[], call: HookCall, timeLeft: number): unknown[] | Promise<unknown[]> {
    const { hook } = this;
    const results: unknown[] = [];
    const start = performance.now();
    try {
      interruptAfter(timeLeft, () => {
        for (const { value } of loans) results.push(hook(value, call));
      });
    } catch (error) {
      // Nobody will await the earlier calls, and a rejection must not end the process.
      void Promise.allSettled(results);
      throw error;
    }
    return results.some(isThenable) ? awaitAll(results, timeLeft - (performance.now() - start)) : results;
  }

  /** The message leaves out the cause's, which may quote the body. */
  #failure(cause: unknown): HookError {
    if (cause === TIMED_OUT) return new HookError(`${this.name} took longer than ${this.timeout}ms`);
    const what = cause instanceof NotJsonError ? `gave ${cause.message}, which is not JSON` : 'threw';
    return new HookError(`${this.name} ${what}`, { cause });
  }
}

/** Positions in `found`. An object comes in a later batch than all those inside it. */
function* batches({ parents, holders }: Found): Generator<number[]> {
  const heights = new Uint32Array(parents.length);
  for (const { at, firstInside } of holders) {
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

/** A timer cannot fire during an endless loop, but node:vm can stop whatever a script calls. */
function interruptAfter(milliseconds: number, task: () => void): void {
  watched ??= createContext({});
  watched.task = task;
  try {
    RUN_TASK.runInContext(watched, { timeout: Math.max(1, Math.ceil(milliseconds)), displayErrors: false });
  } catch (error) {
    throw (error as NodeJS.ErrnoException | undefined)?.code === 'ERR_SCRIPT_EXECUTION_TIMEOUT'
      ? TIMED_OUT
      : error;
  } finally {
    watched.task = undefined;
  }
}

function isThenable(value: unknown): boolean {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === 'function';
}

function awaitAll(results: readonly unknown[], milliseconds: number): Promise<unknown[]> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(reject, Math.max(0, milliseconds), TIMED_OUT);
    Promise.all(results)
      .then(resolve, reject)
      .finally(() => clearTimeout(timer));
  });
}
