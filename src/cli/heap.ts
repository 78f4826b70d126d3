import { executionAsyncResource } from 'node:async_hooks';
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

/** Both halves of the young generation together. V8 would take twice this, for no more speed. */
const YOUNG_BYTES = 16 * 2 ** 20;
const CHECK_MS = 500;

/** How much the heap may grow between full collections: as a rule, and while Buffers take more than BUSY_BYTES. */
const GROWTH_PERCENT = 40;
const BUSY_GROWTH_PERCENT = 200;
const BUSY_BYTES = 12 * 2 ** 20;

/** Fits V8's collector to a proxy. Only for a process that is ours: an app's settings are the app's. */
export function tuneHeap(): void {
  // A burst of requests at the start makes V8 take per-request objects for long-lived ones, and from then on
  // allocate them in the old generation, which costs a fifth of the throughput and 50 MB.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // On a large machine, V8 lets the heap grow to four times its live size between collections.
  setFlagsFromString(`--heap-growing-percent=${GROWTH_PERCENT}`);
  // Loading alone would grow it to the full.
  setFlagsFromString('--semi-space-growth-factor=1');
}

/**
 * Holds the young generation to YOUNG_BYTES, which saves a seventh of the gateway's memory (docs/performance.md).
 * `--max-semi-space-size` works only on Node's command line, so a timer switches growth on and off instead.
 */
export function boundYoungGeneration(): void {
  let factor = 1;
  setInterval(() => {
    const young = getHeapSpaceStatistics().find(({ space_name: name }) => name === 'new_space');
    const wanted = young && young.space_size >= YOUNG_BYTES * 0.9 ? 1 : 2;
    if (wanted !== factor) setFlagsFromString(`--semi-space-growth-factor=${wanted}`);
    factor = wanted;
  }, CHECK_MS).unref();
}

/**
 * Gives the heap more room while large bodies pass. V8 counts Buffers as growth, but frees young ones only after about
 * 32 MB. With less room than that it runs a full collection every 70 bodies of 100 KB, which doubles their cost.
 */
export function makeRoomForBuffers(): void {
  let percent = GROWTH_PERCENT;
  setInterval(() => {
    const wanted = process.memoryUsage().arrayBuffers > BUSY_BYTES ? BUSY_GROWTH_PERCENT : GROWTH_PERCENT;
    if (wanted !== percent) setFlagsFromString(`--heap-growing-percent=${wanted}`);
    percent = wanted;
  }, CHECK_MS).unref();
}

const keptAlive: object[] = [];

/**
 * Keeps one of the objects that `process.nextTick` queues. V8 drops their hidden class in a full collection that finds
 * none alive. After a few of those it builds each one the slow way, for good, which adds 8% to a forwarded request.
 */
export function keepTicksFast(): void {
  process.nextTick(() => keptAlive.push(executionAsyncResource()));
}
