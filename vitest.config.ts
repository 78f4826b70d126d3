import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { PATIENCE } from './test/support/patience.js';

// The time limits only end a test that hangs. They are long so that a loaded machine never reaches them.
const shared = {
  setupFiles: ['test/support/setup.ts'],
  unstubEnvs: true,
  restoreMocks: true,
  expect: { poll: PATIENCE },
  hookTimeout: 60_000,
};

export default defineConfig({
  test: {
    // Tests spend much of their time waiting on sockets and child processes, so two cores keep four workers busy.
    maxWorkers: Math.max(4, availableParallelism()),
    projects: [
      {
        test: {
          ...shared,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/system/**', 'test/public/**'],
          testTimeout: 90_000,
          // A worker imports src/ once, not once per file. So a test must undo any global change that it makes.
          isolate: false,
        },
      },
      {
        test: {
          ...shared,
          name: 'system',
          include: ['test/system/**/*.test.ts'],
          testTimeout: 300_000,
          // One file can fill the machine with a browser, an install or a fleet of gateways.
          fileParallelism: false,
        },
      },
      { test: { ...shared, name: 'public', include: ['test/public/**/*.test.ts'], testTimeout: 180_000 } },
    ],
  },
});
