import { setTimeout as sleep } from 'node:timers/promises';
import type { ConfigFiles } from './files.js';

const POLL_MS = 250;
const SETTLE_MS = 100;

/**
 * Calls `reload` whenever a file differs from how `files()` read it, until `signal` aborts. It polls: change
 * events miss replaced links and network volumes, and a few `stat` calls cost next to nothing.
 */
export async function watchFiles(
  files: () => ConfigFiles,
  reload: () => Promise<unknown>,
  signal: AbortSignal,
): Promise<void> {
  let seen: string | undefined;
  for (;;) {
    await sleep(seen === undefined ? POLL_MS : SETTLE_MS, undefined, { signal, ref: false }).catch(() => {});
    const watched = files();
    const state = await watched.currentState();
    if (signal.aborted) return;
    // Reload only once two polls agree: a half-written file could well be a valid config.
    const isSettled = state === seen;
    seen = isSettled || state === watched.stateWhenRead ? undefined : state;
    if (isSettled && watched === files()) await reload();
  }
}
