import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { PATIENCE } from './test/support/patience.js';

const dist = fileURLToPath(new URL('dist/', import.meta.url)).replaceAll('\\', '/');

// An import from src/ gets the built file, which Node loads itself. Through Vitest's module runner, the same code takes
// much more time to load and to run.
const resolve = { alias: [{ find: /^(?:\.\.\/)+src\/(.*\.js)$/, replacement: `${dist}$1` }] };

// The time limits only end a test that hangs. They are long so that a loaded machine never reaches them.
const shared = {
  setupFiles: ['test/support/setup.ts'],
  server: { deps: { external: [new RegExp(`^${dist.replace(/\W/g, '\\$&')}`)] } },
  unstubEnvs: true,
  restoreMocks: true,
  expect: { poll: PATIENCE },
  hookTimeout: 60_000,
};

export default defineConfig({
  test: {
    globalSetup: 'test/support/build.ts',
    // Tests spend much of their time waiting on sockets and child processes, so two cores keep four workers busy.
    maxWorkers: Math.max(4, availableParallelism()),
    projects: [
      {
        resolve,
        test: {
          ...shared,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/system/**', 'test/public/**'],
          testTimeout: 90_000,
          // A worker imports the product once, not once per file. So a test must undo any global change that it makes.
          isolate: false,
          // Tests run much code a few times each, so V8's optimiser spends more time than it saves. Inlining is most of that.
          execArgv: ['--no-turbo-inlining', '--min-semi-space-size=16'],
        },
      },
      {
        resolve,
        test: {
          ...shared,
          name: 'system',
          include: ['test/system/**/*.test.ts'],
          testTimeout: 300_000,
          // One file can fill the machine with a browser, an install or a fleet of gateways.
          fileParallelism: false,
        },
      },
      {
        resolve,
        test: { ...shared, name: 'public', include: ['test/public/**/*.test.ts'], testTimeout: 180_000 },
      },
    ],
  },
});
