import type { ServerResponse } from 'node:http';

let waiting: [ServerResponse, string][] = [];

/**
 * Ends a response with a small body, at the end of this turn of the event loop and together with the others.
 * Writes in a burst wake the receiving side once, not once each, and under no load the turn ends at once.
 */
export function endInBurst(response: ServerResponse, body: Buffer): void {
  if (waiting.push([response, body.toString('latin1')]) === 1) setImmediate(flush);
}

function flush(): void {
  const due = waiting;
  waiting = [];
  for (const [response, body] of due) {
    // Node joins text to the head and writes once. `end(body)` would gather three buffers for a writev.
    response.cork();
    response.write(body, 'latin1');
    response.uncork();
    response.end();
  }
}
