import type { ResponseHeaders } from '../../../http/headers.js';

const EVENTS_HEADER = 'versiongate-events';

/**
 * Removes `Versiongate-Events`, which is for the gateway alone, and returns its value after the `earlier` ones. A head's
 * and a trailer's stay apart: in one dictionary, a name that both have would count once.
 */
export function takeEvents(
  headers: ResponseHeaders,
  earlier?: readonly string[],
): readonly string[] | undefined {
  const events = headers.get(EVENTS_HEADER);
  if (events === undefined) return earlier;
  headers.delete(EVENTS_HEADER);
  return [...(earlier ?? []), events];
}
