import { syncBuiltinESMExports } from 'node:module';
import timers from 'node:timers/promises';
import { vi } from 'vitest';

const realSleep = timers.setTimeout;

/** Shorter sleeps only let I/O settle, so they run in real time. */
const SHORTEST_HELD_MS = 100;

/** The sleeps that wait for the stopped clock. */
const sleepers = new Set();

/**
 * Stops time in this process until the test ends: `Date`, `performance.now()`, and sleeps from
 * `node:timers/promises`, which the gateway's background loops use. Call it before starting the gateway.
 *
 * The global `setTimeout` and `setInterval` stay real. Sockets need them, and a faked one that a module keeps
 * would never fire for the tests that follow.
 */
export function stopClock() {
  let now = Math.ceil(performance.now());
  performance.now = () => now;
  vi.setSystemTime(Date.now());
  timers.setTimeout = (ms, value, options) =>
    ms >= SHORTEST_HELD_MS ? heldSleep(now + ms, value, options) : realSleep(ms, value, options);
  syncBuiltinESMExports();

  /** Moves time on, and wakes the sleeps that are due. It does not wait for the work that follows them. */
  const advance = (ms) => {
    now += ms;
    vi.setSystemTime(Date.now() + ms);
    for (const sleeper of sleepers) {
      if (sleeper.dueAt > now) continue;
      sleepers.delete(sleeper);
      sleeper.wake();
    }
  };

  /** Moves time on, and waits until every loop that woke has done its work and sleeps again. */
  const advanceLoops = async (ms) => {
    const asleep = sleepers.size;
    advance(ms);
    await vi.waitUntil(() => sleepers.size >= asleep, { interval: 5 });
  };

  /** Moves time on in steps until `promise` settles, and gives its outcome. */
  const runUntil = async (promise, stepMs = 250) => {
    const ticker = setInterval(advance, 10, stepMs);
    try {
      return await promise;
    } finally {
      clearInterval(ticker);
    }
  };
  return { advance, advanceLoops, runUntil };
}

/** Returns to real time. A sleep that is still held waits out its remainder. */
export function releaseClock() {
  for (const { dueAt, wake } of sleepers) setTimeout(wake, dueAt - performance.now()).unref();
  sleepers.clear();
  delete performance.now;
  vi.useRealTimers();
  timers.setTimeout = realSleep;
  syncBuiltinESMExports();
}

async function heldSleep(dueAt, value, { signal } = {}) {
  if (!signal?.aborted) {
    const sleeper = { dueAt };
    await new Promise((wake) => {
      sleepers.add(Object.assign(sleeper, { wake }));
      signal?.addEventListener('abort', wake);
    });
    sleepers.delete(sleeper);
    signal?.removeEventListener('abort', sleeper.wake);
  }
  // Node's own sleep gives the right rejection for a signal that has aborted.
  return signal?.aborted ? realSleep(0, value, { signal }) : value;
}
