// Work in pieces so small that crossing to another worker is much of its cost.
import type { RaceOptions } from '../harness/race.ts';
import { counted, type Report } from '../harness/report.ts';
import { FLAT_SPAWNS, SHORT_LOOPS, stepsOfLoop } from '../programs/inputs.ts';
import { BY_HAND, ONE_WORKER, OVER_MPI, onTwoNodes, SERIAL, TWO_NODES, TWO_WORKERS } from './contenders.ts';
import { expectNearFloors } from './speed-ups.ts';
import { Standings } from './standings.ts';

const BRIEF = { warmUps: 0, rounds: 3, starts: 1 };

async function shortLoop(report: Report, length: number, options: RaceOptions): Promise<void> {
  const title = `${counted(stepsOfLoop(length))} loops over ${counted(length)} elements`;
  const contenders = [ONE_WORKER, TWO_WORKERS, ...(length === SHORT_LOOPS[1] ? onTwoNodes(report.notes) : [])];
  const standings = await Standings.of(report, title, `loop${length}`, contenders, { ...options, tolerance: 1e-12 });
  standings.expectFaster(TWO_NODES.name, 1.5);
  standings.expectFaster(OVER_MPI, 1.7);
  if (length > SHORT_LOOPS[0]) return expectNearFloors(standings);
  standings.expectWithin(TWO_WORKERS.name, 1.25, BY_HAND.name);
  standings.expectFaster(TWO_WORKERS.name, 1, SERIAL.name, 'first');
  standings.expectNear(ONE_WORKER.name, SERIAL.name);
}

async function flatSpawns(report: Report, [children, milliseconds]: number[], options: RaceOptions): Promise<void> {
  const title = `${counted(children)} spawns of ${counted(1000 * milliseconds)} µs`;
  const standings = await Standings.of(report, title, `flat${children}`, [TWO_WORKERS], {
    ...options,
    expected: children,
  });
  standings.expectTime(TWO_WORKERS.name, 340, 'warm');
  standings.expectTime(TWO_WORKERS.name, 400, 'first');
}

export const SMALL_WORK: Record<string, (report: Report) => Promise<void>> = {
  async loops(report) {
    for (const length of SHORT_LOOPS) await shortLoop(report, length, { warmUps: 1 });
  },
  async spawns(report) {
    for (const shape of FLAT_SPAWNS) await flatSpawns(report, shape, { warmUps: 0, rounds: 3 });
  },
};

/** To run after every change. */
export async function quick(report: Report): Promise<void> {
  await shortLoop(report, SHORT_LOOPS[0], BRIEF);
  await flatSpawns(report, FLAT_SPAWNS[0], BRIEF);
}
