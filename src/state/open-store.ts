import { resolve } from 'node:path';
import type { Host, Snapshot } from '../decision/snapshot.js';
import { DirectoryStore } from './directory-store.js';
import type { Store } from './store.js';

/** In an app, the gate writes no file unless the config says where. */
export function openStore({ config: { state }, files }: Snapshot, host: Host): Store | undefined {
  if (!state && host === 'app') return undefined;
  return new DirectoryStore(resolve(files.directory, state?.dir ?? '.versiongate'));
}
