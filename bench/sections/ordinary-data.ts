// Lists, trees and records of ordinary objects, as they are and with `freeze`, `records` and `share`.
import { counted, type Report } from '../harness/report.ts';
import { BODIES, BRIEF, IMAGE_WIDTH, K_MEANS, OBJECTS, QUICKSORTED, SWARM } from '../programs/inputs.ts';
import { ONE_WORKER, pools, SERIAL, TWO_WORKERS } from './contenders.ts';
import { Standings } from './standings.ts';

const OPTIONS = { warmUps: 1, tolerance: 1e-9 };

/** Each has a title, and how many times faster two workers are to be, if the work outweighs the copy. */
const UNCHANGED: Record<string, [title: string, gain?: number]> = {
  captured: [`${OBJECTS.passes} loops over ${counted(OBJECTS.captured)} captured points`],
  divided: [`Divide and conquer over ${counted(OBJECTS.divided)} points`],
  tree: [`A tree of objects, ${OBJECTS.treeDepth} deep`],
  records: [`A map to ${counted(OBJECTS.records)} records`, 1.3],
  mergeSort: [`Merge sort of a plain array of ${counted(OBJECTS.listed)}`, 1.3],
};

const BRIEF_WORK: typeof UNCHANGED = {
  briefSpawns: [`${counted(BRIEF.calls)} short spawns, each given ${BRIEF.shared} points`],
  briefCalls: ['The same as `Promise.all` over task calls'],
  briefTree: [`A recursion over ${counted(BRIEF.leaves)} leaves that awaits a list of handles`],
  briefMaps: [`${counted(BRIEF.calls / BRIEF.mapped)} maps over ${BRIEF.mapped} points`],
  swarm: [`${SWARM.steps} steps that each map ${counted(SWARM.points)} points to new ones`],
  quicksort: [`Quicksort of a plain array of ${counted(QUICKSORTED)} by \`Promise.all\`, with no cutoff`],
};

const SHARED: typeof UNCHANGED = {
  frozen: [`${OBJECTS.frozenPasses} loops over ${counted(OBJECTS.captured)} frozen points`, 1.6],
  barnesHut: [`Barnes-Hut, ${counted(BODIES)} frozen bodies`, 1.6],
  kMeans: [`k-means, ${counted(K_MEANS.points)} records`],
  blur: [`Blur of ${IMAGE_WIDTH} x ${IMAGE_WIDTH}, copied in and out`],
};

async function raceAll(report: Report, workloads: typeof UNCHANGED): Promise<void> {
  for (const [workload, [title, gain]] of Object.entries(workloads)) {
    const standings = await Standings.of(report, title, workload, [ONE_WORKER, TWO_WORKERS], OPTIONS);
    standings.expectWithin(ONE_WORKER.name, 1.15, SERIAL.name);
    if (gain === undefined) standings.expectWithin(TWO_WORKERS.name, 1.15, SERIAL.name);
    else standings.expectFaster(TWO_WORKERS.name, gain);
    standings.expectWithin(TWO_WORKERS.name, 1.15, SERIAL.name, 'first');
  }
}

async function raceWithPools(report: Report, workload: string, what: string): Promise<void> {
  const title = `A map ${what}, from the main thread`;
  const standings = await Standings.of(report, title, workload, [TWO_WORKERS, ...pools()], OPTIONS);
  standings.expectFaster(TWO_WORKERS.name, 1, 'piscina');
}

export const ORDINARY_DATA: Record<string, (report: Report) => Promise<void>> = {
  objects: (report) => raceAll(report, UNCHANGED),
  briefObjects: (report) => raceAll(report, BRIEF_WORK),
  sharedObjects: (report) => raceAll(report, SHARED),
  syntaxTrees: (report) => raceWithPools(report, 'syntaxTrees', `to ${OBJECTS.syntaxTrees} syntax trees`),
  tiles: (report) => raceWithPools(report, 'tiles', `to ${OBJECTS.tiles} tiles of 256 KiB`),
  givenTiles: (report) => raceWithPools(report, 'givenTiles', `over ${OBJECTS.tiles} tiles of 256 KiB`),
};
