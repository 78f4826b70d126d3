import { setTimeout as sleep } from 'node:timers/promises';

/**
 * Calls `sendSmall` again and again until `large` has the chunks of its reply. Returns that reply, its time, and the
 * longest that a small request took, in milliseconds.
 */
export async function timeBeside(large, sendSmall) {
  const start = performance.now();
  let time;
  let wait = 0;
  const reply = large.finally(() => {
    time = performance.now() - start;
  });
  while (time === undefined) {
    const sent = performance.now();
    await sendSmall();
    wait = Math.max(wait, performance.now() - sent);
    await Promise.race([reply, sleep(2)]);
  }
  // Joining megabytes blocks this process, so it comes last, where it cannot count as a small request's wait.
  return { reply: Buffer.concat(await reply), time, wait };
}
