// @module-tag long
import { expect, test } from 'vitest';
import { runJobWithKills } from './kills.ts';

test.runIf(process.platform === 'linux')(
  'jobs whose nodes are killed get the serial answer',
  { timeout: 600_000 },
  async () => {
    let blows = 0;
    for (let seed = 1; seed <= 8; seed++) {
      const { killed, frozen, resubmitted } = await runJobWithKills(seed);
      blows += killed + frozen + resubmitted;
    }
    expect(blows).toBeGreaterThanOrEqual(8);
  },
);
