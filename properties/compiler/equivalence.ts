// A compiled body does what JavaScript itself does, wherever it is suspended and whether or not its frame moves.
import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { Driver, loadNative } from '../../test/compiler/driver.ts';
import { writeProgram } from './program.ts';
import { createWorld, describe } from './world.ts';

async function observe(main, events) {
  const outcome = await main(1, undefined, undefined, 2).then(
    (result) => `returned ${describe(result)}`,
    (error) => `threw ${describe(error)}`,
  );
  return [...events, outcome];
}

async function checkProgram(source, pattern, totals) {
  const native = createWorld();
  const expected = await observe(loadNative(source, { world: native.world }).main, native.events);
  const isChosen = (count) => ((pattern >> (count % 30)) & 1) === 1;
  let entries = 0;
  const schedules = {
    'at every site': { suspends: () => true },
    'at every site, in place': { suspends: () => true, moves: false },
    'only where it must': { suspends: () => false },
    'after some events': { suspends: () => false, trips: isChosen },
    'at some sites': { suspends: () => isChosen(entries++), trips: (count) => count === pattern % 8 },
  };
  const load = Driver.prepare(source);
  for (const [name, { trips, ...schedule }] of Object.entries(schedules)) {
    const driver = new Driver(schedule);
    const { world, events } = createWorld((count) => trips?.(count) && driver.trip());
    const actual = await observe(load(driver, { world }).main, events);
    deepStrictEqual(actual, expected, `Suspended ${name}:\n${actual.join('\n')}\n\nNatively:\n${expected.join('\n')}`);
    totals.frames += driver.frames.length;
    totals.movedFrames += driver.frames.filter(({ moved }) => moved).length;
  }
  totals.programs++;
  if (load.report.find(({ name }) => name === 'main').runs === 'untied') totals.compiled++;
}

/** Throws with the smallest failing program and the seed that replays it. Gives counts of what was checked. */
export async function checkCompiler({ seed, runs }) {
  const totals = { programs: 0, compiled: 0, frames: 0, movedFrames: 0 };
  const programs = fc
    .array(fc.noBias(fc.nat(1 << 16)), { maxLength: 600, size: 'max' })
    .map((numbers) => ({ source: writeProgram(numbers), [fc.toStringMethod]: () => `\n${writeProgram(numbers)}` }));
  await fc.assert(
    fc.asyncProperty(programs, fc.nat(), ({ source }, pattern) => checkProgram(source, pattern, totals)),
    { seed, numRuns: runs, includeErrorInReport: true },
  );
  return totals;
}
