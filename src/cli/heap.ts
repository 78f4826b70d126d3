import { setFlagsFromString } from 'node:v8';

/** Fits V8's collector to a proxy. Only for a process that is ours: an app's settings are the app's. */
export function tuneHeap(): void {
  // A burst of requests at the start makes V8 take per-request objects for long-lived ones, and from then on
  // allocate them in the old generation, which costs a fifth of the throughput and 50 MB.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // On a large machine, V8 lets the heap grow to four times its live size between collections.
  setFlagsFromString('--heap-growing-percent=50');
}
