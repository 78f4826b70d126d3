import { defineConfig } from 'vitest/config';

const project = (name: string, include: string[], exclude: string[] = []) => ({
  test: { name, include, exclude, unstubEnvs: true, testTimeout: name === 'unit' ? 20_000 : 180_000 },
});

export default defineConfig({
  test: {
    projects: [
      project('unit', ['test/**/*.test.ts'], ['test/system/**', 'test/public/**']),
      project('system', ['test/system/**/*.test.ts']),
      project('public', ['test/public/**/*.test.ts']),
    ],
  },
});
