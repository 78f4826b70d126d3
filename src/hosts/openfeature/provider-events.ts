import { setTimeout as sleep } from 'node:timers/promises';
import { type OpenFeatureEventEmitter, ProviderEvents } from '@openfeature/server-sdk';
import type { Gateway } from '../../runtime/gateway/gateway.js';

/** Rules go stale by the passing of time, of which no event tells, so their state is polled. */
const POLL_MS = 500;

/** Emits the provider's events for what happens to `gateway`. Returns a function that stops it. */
export function emitProviderEvents(
  gateway: Gateway,
  events: OpenFeatureEventEmitter,
  isReady: boolean,
): () => void {
  const stopped = new AbortController();
  /** The status that the SDK holds. After a failed `initialize`, it is Error. */
  let status = isReady ? ProviderEvents.Ready : ProviderEvents.Error;
  const updateStatus = (): void => {
    if (status === ProviderEvents.Error && !gateway.isReady) return;
    const stale = gateway.sources.status().filter(({ state }) => state !== 'fresh');
    const next = stale.length > 0 ? ProviderEvents.Stale : ProviderEvents.Ready;
    if (next === status) return;
    status = next;
    const message = `The rules of ${stale.map(({ name }) => name).join(', ')} are not known to be current.`;
    events.emit(next, stale.length > 0 ? { message } : undefined);
  };
  const stopListening = gateway.onChange(() => {
    // The first rules make the provider ready. They change no configuration that it has served.
    if (status === ProviderEvents.Error && gateway.isReady) {
      status = ProviderEvents.Ready;
      events.emit(status);
    } else events.emit(ProviderEvents.ConfigurationChanged);
  });
  void (async () => {
    while (await sleep(POLL_MS, true, { signal: stopped.signal, ref: false }).catch(() => false))
      updateStatus();
  })();
  return () => {
    stopListening();
    stopped.abort();
  };
}
