// What `untied profile --json` prints. Times are in milliseconds.

export interface Measures {
  readonly work: number;
  readonly span: number;
  readonly parallelism: number;
}

/** `work` and `span` are sums over the calls that no other call of the same task contains, children included. */
export interface TaskProfile extends Measures {
  readonly name: string;
  readonly site: string;
  readonly calls: number;
  /** Without the children's. */
  readonly ownWork: number;
}

export interface SpeedUp {
  readonly workers: number;
  readonly least: number;
  readonly most: number;
}

export interface Profile extends Measures {
  /** The span if every fork on it cost a steal. */
  readonly burdenedSpan: number;
  /** The span with the copying of arguments, results and captured values. Work that is not worth its copy lies all on it. */
  readonly copiedSpan: number;
  /** The part of the work that the main program did between its roots. */
  readonly mainWork: number;
  readonly speedUps: readonly SpeedUp[];
  readonly tasks: readonly TaskProfile[];
  readonly notes: readonly string[];
}

export const MOST_WORKERS = 1024;
/** The weight of the span in the running time under work stealing, as in Cilkview. */
const SPAN_COEFFICIENT = 1.7;

export function measuresOf(work: number, span: number): Measures {
  return { work, span, parallelism: span > 0 ? work / span : 1 };
}

export function speedUpsOf({ work, span }: Measures, burdenedSpan: number, copiedSpan: number): SpeedUp[] {
  return Array.from({ length: Math.log2(MOST_WORKERS) }, (_, power) => {
    const workers = 2 ** (power + 1);
    const most = Math.min(workers, measuresOf(work, copiedSpan).parallelism);
    const longest = work / workers + SPAN_COEFFICIENT * (1 - 1 / workers) * (burdenedSpan + copiedSpan - span);
    return { workers, least: work > 0 ? Math.min(most, work / longest) : most, most };
  });
}

export function notesOnCopying({ work, span }: Measures, copiedSpan: number): string[] {
  if (copiedSpan < 2 * span || copiedSpan < work / 8) return [];
  return [
    'Copying values between workers limits the speed-up. Use freeze() for input that does not change, and records() or ' +
      'shared arrays for numbers. A run names the place in a warning.',
  ];
}
