/** A server may ask for any wait. We heed up to this much, so that one wrong header cannot stop us for good. */
const MAX_WAIT_MS = 3_600_000;

/** The wait that a `Retry-After` value asks for, in seconds or as a date (RFC 9110 §10.2.3). 0 if it asks for none. */
export function retryAfterMs(value: string | undefined): number {
  if (value === undefined) return 0;
  const waitMs = /^\d+$/.test(value) ? Number(value) * 1000 : Date.parse(value) - Date.now();
  return waitMs > 0 ? Math.min(waitMs, MAX_WAIT_MS) : 0;
}
