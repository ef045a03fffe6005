// Gathers the findings, and folds their repeats.
import type { Call } from '../serial/call.ts';
import type { Memory } from '../serial/memory.ts';
import type { Access } from './history.ts';
import { recordOf } from './record.ts';
import type { CheckReport, Finding, FindingKind } from './report.ts';

const MOST_INDICES = 100;

const findings = new Map<string, Finding>();
export const notes = new Set<string>();

export function checkReport(): CheckReport {
  return { findings: [...findings.values()], notes: [...notes] };
}

export function report(kind: FindingKind, site: string, message: string, memory?: Memory, index?: number): void {
  const key = `${kind} ${site} ${memory?.site ?? message}`;
  const array = memory && { name: memory.name, site: memory.site };
  const finding = findings.get(key) ?? { kind, message, site, array, index, count: 0 };
  findings.set(key, finding);
  finding.count++;
}

export function reportRace(memory: Memory, index: number, earlier: Access, later: Access): void {
  const key = `race ${memory.site} ${[earlier.site, later.site].sort()}`;
  const finding = findings.get(key) ?? newRace(memory, index, [earlier, later]);
  findings.set(key, finding);
  finding.count++;
  const indices = finding.indices as number[];
  if (indices.length < MOST_INDICES && !indices.includes(index)) indices.push(index);
}

function newRace({ name, site }: Memory, index: number, [earlier, later]: Access[]): Finding {
  const fork = forkBetween(earlier.strand.call, later.strand.call);
  return {
    kind: 'race',
    message: 'Two parallel tasks use one element, and at least one of them changes it.',
    site: later.site,
    array: { name, site },
    index,
    accesses: [earlier, later].map(({ kind, site, strand }) => ({ kind, site, task: strand.call.body.name })),
    fork: { kind: fork.start, site: recordOf(fork).site, task: fork.body.name },
    indices: [],
    count: 0,
  };
}

/** Below their nearest common ancestor, the branch that was started first, and not joined in time. */
function forkBetween(first: Call, second: Call): Call {
  let [a, b] = [first, second];
  for (;;) {
    if (a.parent === b) return a;
    if (b.parent === a) return b;
    if (a.parent === b.parent) return recordOf(a).order < recordOf(b).order ? a : b;
    if (a.depth >= b.depth) a = a.parent as Call;
    else b = b.parent as Call;
  }
}
