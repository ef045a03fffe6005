import { beforeAll, describe, expect, test } from 'vitest';
import { runForJson } from './run.ts';

/** Runs the program once for each setup, such as '2x2 --chaos 3', and tests each of its `[title, name, expected]` cases. */
export function describeCases(title, program, setups, cases) {
  describe.each(setups)(title, (setup) => {
    const [topology, ...flags] = setup.split(' ');
    let results;
    beforeAll(async () => {
      const names = cases.map(([, name]) => name);
      results = await runForJson(program, topology, names, flags);
    });

    test.each(cases)('%s', (_title, name, expected) => expect(results[name]).toEqual(expected));
  });
}
