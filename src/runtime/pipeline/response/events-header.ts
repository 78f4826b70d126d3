import type { ResponseHeaders } from '../../../http/headers.js';

const EVENTS_HEADER = 'versiongate-events';

/** Removes `Versiongate-Events`, which is for the gateway alone, and returns its members after the `earlier` ones. */
export function takeEvents(headers: ResponseHeaders, earlier?: string): string | undefined {
  const events = headers.get(EVENTS_HEADER);
  if (events === undefined) return earlier;
  headers.delete(EVENTS_HEADER);
  return earlier ? `${earlier}, ${events}` : events;
}
