import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts', 'properties/**/*.test.ts'],
    exclude: ['**/fixtures/**', '**/node_modules/**'],
    tags: [{ name: 'long', description: 'Run by `npm run test:long`, and not by `npm test`.' }],
    // The default leaves one core free, which on two cores is half. No test depends on how fast it runs.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    // Many tests start whole clusters. The limit only turns a hang into a failure.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
