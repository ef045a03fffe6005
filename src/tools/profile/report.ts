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

export function speedUpsOf({ work, parallelism }: Measures, burdenedSpan: number): SpeedUp[] {
  return Array.from({ length: Math.log2(MOST_WORKERS) }, (_, power) => {
    const workers = 2 ** (power + 1);
    const most = Math.min(workers, parallelism);
    const longest = work / workers + SPAN_COEFFICIENT * (1 - 1 / workers) * burdenedSpan;
    return { workers, least: work > 0 ? Math.min(most, work / longest) : most, most };
  });
}
