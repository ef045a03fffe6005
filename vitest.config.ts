import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts', 'properties/**/*.test.ts'],
    exclude: ['**/fixtures/**', '**/node_modules/**'],
    // Many tests start whole clusters. The limit only turns a hang into a failure.
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
