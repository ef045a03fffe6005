import { describe, expect, test } from 'vitest';
import { Directory } from '../../src/dsm/service/directory.ts';
import { PageFences } from '../../src/dsm/service/fences.ts';
import { Stage } from '../../src/dsm/service/stage.ts';
import { Writer } from '../../src/dsm/service/writer.ts';
import { withoutMirrors } from '../../test/dsm/simulated.ts';
import { runHistory } from './histories.ts';

const SEEDS = 60;

function runAll(staged: boolean) {
  for (let seed = 0; seed < SEEDS; seed++) {
    if (staged) withoutMirrors(() => runHistory(seed, { staged }));
    else runHistory(seed);
  }
}

describe('overlapping fetches, fences, evictions and moves', () => {
  test('give each read the last write', () => runAll(false));
  test('do so too where views are staged', () => runAll(true));

  test.each([
    ['a notice is ignored', Directory, 'heed', false],
    ['an acquire drops nothing', PageFences, 'doubtful', false],
    ['a write view is not sent', Writer, 'overwrite', false],
    ['a stage is not refreshed', Stage, 'pull', true],
  ])('are found wrong if %s', (_, { prototype }, step, staged) => {
    const intact = prototype[step];
    prototype[step] = () => [];
    try {
      expect(() => runAll(staged)).toThrow(/gave .* not/);
    } finally {
      prototype[step] = intact;
    }
  });
});
