import { fileURLToPath } from 'node:url';
import { defaultGrain } from '../../loops/loop.ts';
import { callSiteOf } from '../../modules/call-site.ts';
import { type Body, type Call, MAIN_CALL } from '../serial/call.ts';
import type { Watcher } from '../serial/watcher.ts';
import { Luggage } from './copying.ts';
import { MOST_WORKERS, measuresOf, notesOnCopying, type Profile, speedUpsOf } from './report.ts';
import { Stopwatch } from './stopwatch.ts';

// Assumed, not measured: the cost of a steal inside a node, and that of a compiled call, which is too short to time.
const BURDEN_MS = 0.02;
const CALL_MS = 0.000_005;
const MOST_ALLOWANCE_MS = 1;

/** The longest path to a point: as it is, with the copying, and with the burdens. */
interface Path {
  readonly span: number;
  readonly copied: number;
  readonly burdened: number;
}

interface Row {
  readonly name: string;
  readonly site: string;
  calls: number;
  ownWork: number;
  work: number;
  span: number;
  /** What its stretches have left unused of the overhead. It pays for the rare one that an interrupt makes long. */
  allowance: number;
}

interface CallRecord {
  readonly row: Row;
  /** Its own row and those of its ancestors. */
  readonly within: ReadonlySet<Row>;
  readonly luggage: Luggage;
  begunAt: Path;
  ownWork: number;
  childWork: number;
}

const ORIGIN: Path = { span: 0, copied: 0, burdened: 0 };

const recordOf = (call: Call): CallRecord => call.record as CallRecord;
const newRow = (name: string, site: string): Row => ({
  name,
  site,
  calls: 0,
  ownWork: 0,
  work: 0,
  span: 0,
  allowance: 0,
});

/** Times each stretch of the program's own code, and adds it to the path that leads there. */
export class Profiler implements Watcher<Path> {
  private readonly stopwatch = new Stopwatch();
  /** What the tool adds to each stretch. */
  private readonly overhead: number;
  private readonly rows = new Map<string, Row>();
  private readonly rowsByBody = new WeakMap<Body, Row>();
  private call = MAIN_CALL;
  private path = ORIGIN;
  private lastForked: Call | undefined = undefined;
  private stretches = 0;
  /** As at the end of the last root. */
  private total = { path: ORIGIN, mainWork: 0 };

  constructor(overhead: number) {
    this.overhead = overhead;
    MAIN_CALL.record = { row: newRow('', ''), within: new Set(), begunAt: ORIGIN, ownWork: 0, childWork: 0 };
  }

  mark(): Path {
    return this.path;
  }

  merge(a: Path, b: Path): Path {
    if (a.span >= b.span && a.copied >= b.copied && a.burdened >= b.burdened) return a;
    return {
      span: Math.max(a.span, b.span),
      copied: Math.max(a.copied, b.copied),
      burdened: Math.max(a.burdened, b.burdened),
    };
  }

  resume(call: Call, path: Path): void {
    this.call = call;
    this.path = path;
  }

  grainFor(iterations: number): number {
    return defaultGrain(Math.max(1, iterations), MOST_WORKERS);
  }

  siteOf(): string {
    const { url, script, position } = callSiteOf();
    return `${url ? fileURLToPath(url) : script}:${position.line}`;
  }

  crossed(intoProgram: boolean): void {
    const elapsed = this.stopwatch.lap();
    // What the main program does before its first root is not counted.
    if (intoProgram || this.rows.size === 0) return;
    this.stretches++;
    const { row } = recordOf(this.call);
    const time = Math.max(0, elapsed) - this.overhead - row.allowance;
    row.allowance = Math.min(MOST_ALLOWANCE_MS, Math.max(0, -time));
    if (time > 0) this.charge(time);
  }

  created(call: Call, functions: readonly unknown[]): void {
    const row = this.rowOf(call.body);
    const outer = recordOf(call.parent as Call);
    const within = outer.within.has(row) ? outer.within : new Set(outer.within).add(row);
    if (call.start !== 'iteration' || row !== outer.row) row.calls++;
    const luggage = new Luggage(call, functions);
    call.record = { row, within, luggage, begunAt: ORIGIN, ownWork: 0, childWork: 0 } satisfies CallRecord;
  }

  begun(call: Call): void {
    recordOf(call).begunAt = this.path;
    // Thieves halve a loop's range.
    if (call.start === 'loop') this.extend(0, BURDEN_MS * Math.ceil(Math.log2(call.width)));
    this.charge(CALL_MS);
  }

  forked(call: Call): void {
    this.lastForked = call;
    if (call.start !== 'iteration') this.extend(0, BURDEN_MS);
  }

  /** A call that is awaited at once leaves nothing to steal. */
  awaited(call: Call): void {
    const isInline = call === this.lastForked && (call.start === 'call' || call.start === 'loop');
    if (isInline) this.extend(0, -Math.min(BURDEN_MS, this.path.burdened - this.path.span));
    if (isInline && call.start === 'call') recordOf(call).luggage.mayCross = false;
    this.lastForked = undefined;
  }

  ended(call: Call, _failed: boolean, value: unknown): void {
    const { row, within, luggage, begunAt, ownWork, childWork } = recordOf(call);
    // A task's own steps take turns on one worker, however its promises interleave them.
    this.extend(Math.max(0, begunAt.span + ownWork / call.width - this.path.span), 0);
    const work = ownWork + childWork;
    const { path } = this;
    const slack = work - (path.copied - begunAt.copied);
    const delay = luggage.delay(call, recordOf(call.parent as Call).luggage, value, work, slack);
    if (delay > 0) this.path = { ...path, copied: path.copied + delay };
    row.ownWork += ownWork;
    if (within !== recordOf(call.parent as Call).within) {
      row.work += work;
      // Its path may lead through another task, by a channel or a handle.
      row.span += Math.min(work, this.path.span - begunAt.span);
    }
    recordOf(call.owner as Call).childWork += work;
    if (call.root !== call) return;
    this.total = { path: this.merge(this.total.path, this.path), mainWork: recordOf(MAIN_CALL).ownWork };
  }

  profile(): Profile {
    const { path, mainWork } = this.total;
    const work = mainWork + recordOf(MAIN_CALL).childWork;
    const measures = measuresOf(work, Math.min(work, Math.max(path.span, mainWork)));
    const burdenedSpan = measures.span + path.burdened - path.span;
    const tasks = Array.from(this.rows.values(), ({ name, site, calls, ownWork, work, span }) => {
      return { name, site, calls, ownWork, ...measuresOf(work, span) };
    });
    tasks.sort((a, b) => b.work - a.work);
    const copiedSpan = Math.min(work, measures.span + path.copied - path.span);
    const speedUps = speedUpsOf(measures, burdenedSpan, copiedSpan);
    const notes = [...this.notesOn(work), ...notesOnCopying(measures, copiedSpan)];
    return { ...measures, burdenedSpan, copiedSpan, mainWork, speedUps, tasks, notes };
  }

  private notesOn(work: number): string[] {
    if (this.rows.size === 0) return ['The program started no task.'];
    if (this.stretches * this.overhead < work) return [];
    return [
      "Most tasks are too short to time: the profiler's own cost, which is left out, was more than their work. " +
        'Take the figures as rough.',
    ];
  }

  /** A loop's own time is spent in `combine`, a sort or a scan, which the real runtime spreads over the pieces. */
  private charge(time: number): void {
    recordOf(this.call).ownWork += time;
    const { start, width } = this.call;
    this.extend(start === 'loop' ? (time * Math.log2(2 * width)) / width : time, 0);
  }

  private extend(time: number, burden: number): void {
    this.path = {
      span: this.path.span + time,
      copied: this.path.copied + time,
      burdened: this.path.burdened + time + burden,
    };
  }

  private rowOf(body: Body): Row {
    let row = this.rowsByBody.get(body);
    if (row === undefined) {
      const site = body.location.replace(/(:\d+):\d+$/, '$1');
      const key = `${body.name} ${site}`;
      row = this.rows.get(key) ?? newRow(body.name, site);
      this.rows.set(key, row);
      this.rowsByBody.set(body, row);
    }
    return row;
  }
}
