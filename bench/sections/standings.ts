import { type Contender, type RaceOptions, race, type Times } from '../harness/race.ts';
import type { Bound, Report } from '../harness/report.ts';
import { BY_HAND, SERIAL } from './contenders.ts';

/** These take seconds a round, and are nowhere near the others. */
const SLOW_PEERS = ['oneTBB', 'OpenMP tasks'];
const RUNS = { warm: 'warm', first: 'first run' };

type Run = keyof typeof RUNS;

/** The times of one workload, from which its targets are judged. A target of a contender that did not run is left out. */
export class Standings {
  private readonly report: Report;
  private readonly title: string;
  private readonly times: Map<string, Times>;

  /** Races the contenders beside plain JavaScript and the floor, and adds a table. */
  static async of(
    report: Report,
    title: string,
    workload: string,
    contenders: Contender[],
    options?: RaceOptions,
  ): Promise<Standings> {
    const slow = contenders.filter(({ name }) => SLOW_PEERS.includes(name));
    const times = new Map([
      ...(await race(workload, [SERIAL, BY_HAND, ...contenders.filter((each) => !slow.includes(each))], options)),
      ...(await race(workload, slow, { ...options, warmUps: 0, rounds: 0, starts: 1 })),
    ]);
    const standings = new Standings(report, title, times);
    standings.addTable();
    return standings;
  }

  constructor(report: Report, title: string, times: Map<string, Times>) {
    this.report = report;
    this.title = title;
    this.times = times;
  }

  addToChart(): void {
    const names = [...this.times.keys()].filter((name) => name !== SERIAL.name);
    const speedUp = (name: string): number => this.time(SERIAL.name, 'warm') / this.time(name, 'warm');
    this.report.speedUps.set(this.title, new Map(names.map((name) => [name, speedUp(name)])));
  }

  quickestOf(names: readonly string[]): string {
    return names.toSorted((a, b) => this.time(a, 'warm') - this.time(b, 'warm'))[0];
  }

  expectFaster(name: string, atLeast: number, other = SERIAL.name, run: Run = 'warm'): void {
    this.judge(name, run, `faster than ${other}`, this.time(other, run) / this.time(name, run), 'x', { atLeast });
  }

  expectWithin(name: string, atMost: number, other: string, run: Run = 'warm'): void {
    this.judge(name, run, `time over ${other}`, this.time(name, run) / this.time(other, run), 'x', { atMost });
  }

  /** The usual targets of a loop: near its floor when warm, and not far from it at once. */
  expectNear(name: string, floor: string): void {
    this.expectWithin(name, 1.08, floor);
    this.expectWithin(name, 1.2, floor, 'first');
  }

  expectTime(name: string, atMost: number, run: Run): void {
    this.judge(name, run, 'time', this.time(name, run), ' ms', { atMost });
  }

  private judge(name: string, run: Run, what: string, value: number, unit: string, bound: Bound): void {
    const title = `${this.title}, ${name.replace('untied, ', '')}, ${RUNS[run]}: ${what}`;
    const hasTable = this.report.races.some(({ times }) => times === this.times);
    if (!Number.isNaN(value)) this.report.target(title, value, unit, bound, hasTable);
  }

  private time(name: string, run: Run): number {
    return Number(this.times.get(name)?.[run]);
  }

  addTable(baseline = SERIAL.name): void {
    this.report.races.push({ title: this.title, baseline, times: this.times });
  }
}
