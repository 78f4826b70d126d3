import { vi } from 'vitest';
import { PATIENCE } from './patience.js';

// `vi.waitFor` and `vi.waitUntil` give up after one second, which a loaded machine can miss. Unlike
// `expect.poll`, they have no setting for that default.
for (const name of ['waitFor', 'waitUntil']) {
  const wait = vi[name];
  vi[name] = (check, options) =>
    wait(check, { ...PATIENCE, ...(typeof options === 'number' ? { timeout: options } : options) });
}
