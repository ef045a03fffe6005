import type { CheckReport, Finding } from '../tools/check/report.ts';
import type { Command } from './command.ts';
import { printReport, WATCHING_FLAGS, watch } from './watching.ts';

export const check: Command = {
  name: 'check',
  summary: 'Runs the program serially, and reports races and whatever else would break on several nodes.',
  flags: WATCHING_FLAGS,
  takesArgs: true,
  async perform(invocation) {
    const { checkText } = await import('../tools/check/text.ts');
    const { report, deadlock, failure } = await watch<CheckReport>('tools/check/main', invocation);
    const findings: Finding[] = [...(report?.findings ?? [])];
    if (failure !== undefined) {
      const details = deadlock.length > 0 ? ({ kind: 'deadlock', waits: deadlock } as const) : undefined;
      findings.push({ kind: 'program-failed', message: failure, count: 1, ...details });
    }
    printReport(invocation, { findings, notes: report?.notes ?? [] }, checkText);
    process.exitCode = findings.length > 0 ? 1 : 0;
  },
};
