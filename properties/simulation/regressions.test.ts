// @module-tag long
import { readdirSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { simulateForJson } from './simulate.ts';

let outcomes: Record<string, string>;

beforeAll(async () => {
  outcomes = await simulateForJson('simulation/fixtures/replay-regressions.ts');
});

test.each(readdirSync(new URL('regressions/', import.meta.url)))('%s', (name) => {
  expect(outcomes[name]).toBe('passes');
});
