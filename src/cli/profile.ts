import type { Profile } from '../tools/profile/report.ts';
import type { Command } from './command.ts';
import { printReport, WATCHING_FLAGS, watch } from './watching.ts';

export const profile: Command = {
  name: 'profile',
  summary: 'Runs the program serially, and gives its work, its span and the speed-up to expect.',
  flags: WATCHING_FLAGS,
  takesArgs: true,
  async perform(invocation) {
    const { profileText } = await import('../tools/profile/text.ts');
    const { report, deadlock, failure } = await watch<Profile>('tools/profile/main', invocation);
    if (report !== undefined) {
      const notes = failure === undefined ? report.notes : [`${failure} Only the roots that ended count.`];
      printReport(invocation, { ...report, notes }, profileText);
    }
    if (failure === undefined) return;
    console.error([`untied: ${failure}`, ...deadlock].join('\n  '));
    process.exitCode = 1;
  },
};
