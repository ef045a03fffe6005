import type { Body } from '../serial/call.ts';
import { launch, newCall } from '../serial/calls.ts';
import { inProgram, inRuntime } from '../serial/flow.ts';
import type { SerialOp } from '../serial/op.ts';
import type { Watcher } from '../serial/watcher.ts';
import { Stopwatch } from './stopwatch.ts';

const DEPTH = 11;
const ROUNDS = 3;
/** Above the mean, since a short run sees few of the interrupts that a long one does. */
const QUANTILE = 0.95;

/** Finds what the tool adds to a stretch of the program, by timing tasks that do nothing else. */
export class Calibration implements Watcher<number> {
  private readonly stopwatch = new Stopwatch();
  private stretches: number[] = [];

  mark = (): number => 0;
  merge = (): number => 0;
  resume = (): void => {};
  grainFor = (): number => 1;
  siteOf = (): string => '';

  crossed(intoProgram: boolean): void {
    const elapsed = this.stopwatch.lap();
    if (!intoProgram) this.stretches.push(elapsed);
  }

  /** In milliseconds. The first rounds only warm the runtime up. */
  async overhead(): Promise<number> {
    for (let round = 0; round < ROUNDS; round++) {
      this.stretches = [];
      await new Promise((resolve) => inProgram(() => fork(DEPTH).then(resolve)));
    }
    return Float64Array.from(this.stretches).sort()[Math.floor(QUANTILE * this.stretches.length)];
  }
}

const EMPTY_TREE: Body = {
  name: 'calibration',
  location: '',
  async native(depth: number) {
    if (depth === 0) return;
    const left = fork(depth - 1);
    await fork(depth - 1);
    await left;
  },
};

function fork(depth: number): SerialOp<unknown> {
  return inRuntime(() => launch(newCall(EMPTY_TREE, 'call', [depth])));
}
