import { resolve } from 'node:path';
import type { Host, Snapshot } from '../../core/decision/snapshot.js';
import { DirectoryStore } from './directory-store.js';
import type { Store, StoreOptions } from './store.js';

/**
 * Opens the store that the config names. A gate in an app has none unless the config has `state`, so that it
 * writes no files unasked. Rejects only with a `StateError`.
 */
export async function openStore(
  { config: { state, environment }, files }: Snapshot,
  host: Host,
  options: StoreOptions,
): Promise<Store | undefined> {
  if (!state && host === 'app') return undefined;
  if (!state?.redis)
    return DirectoryStore.open(resolve(files.directory, state?.dir ?? '.versiongate'), options);
  const { RedisStore } = await import('./redis-store.js');
  return RedisStore.open(state.redis, `${state.prefix ?? 'versiongate'}:${environment}`, options);
}
