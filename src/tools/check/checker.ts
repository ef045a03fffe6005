import { MAIN_CALL } from '../serial/call.ts';
import type { Watcher } from '../serial/watcher.ts';
import { checkReport, notes } from './findings.ts';
import { checkFrozen, watchFrozen } from './frozen.ts';
import { Hint, place } from './place.ts';
import { type CallRecord, recordOf } from './record.ts';
import type { CheckReport } from './report.ts';
import { locked, shadowOf, unlocked } from './shadow.ts';
import { type StrandSet, union } from './strand-set.ts';
import { mark, resume } from './strands.ts';
import { borrowArguments, checkBorrowed, checkLent, checkResult, lendArguments, watchCaptured } from './values.ts';
import { watchView, windowOf } from './views.ts';

/** The real runtime would need some 32,000 workers to cut a loop finer. */
const MOST_CALLS_OF_A_BODY = 2 ** 18;

let calls = 0;

export const checker: Watcher<StrandSet> = {
  mark,
  merge: union,
  resume,
  frozen: watchFrozen,
  locked,
  unlocked,
  siteOf: () => place.site,

  grainFor(iterations, site) {
    const grain = Math.max(1, Math.ceil(iterations / MOST_CALLS_OF_A_BODY));
    if (grain > 1) {
      notes.add(
        `The loop at ${site} has over ${MOST_CALLS_OF_A_BODY} iterations, so some neighbours shared a call and were ` +
          'not checked against each other. Use a smaller input, or { grain: 1 }.',
      );
    }
    return grain;
  },

  created(call, functions) {
    const { start, parent = MAIN_CALL } = call;
    const isInline = start === 'call' && (place.hints & Hint.awaited) !== 0 && parent !== MAIN_CALL;
    const site = start === 'iteration' ? recordOf(parent).site : place.site;
    const mayCross = !isInline && start !== 'loop';
    const record: CallRecord = {
      site,
      order: calls++,
      mayCross,
      lent: undefined,
      borrowed: undefined,
      borrowers: undefined,
    };
    call.record = record;
    if (start === 'loop') watchCaptured(call, functions);
    if (mayCross) lendArguments(call);
  },

  begun(call) {
    place.site = recordOf(call).site;
    place.hints = 0;
    if (recordOf(call).mayCross) borrowArguments(call);
  },

  // `items.map(someTask)` starts the next child with no call of the program's in between.
  forked(call) {
    place.site = recordOf(call).site;
    place.hints = 0;
  },

  awaited: checkLent,

  ended(call, failed, value) {
    const { mayCross, borrowers } = recordOf(call);
    for (const child of borrowers ?? []) checkLent(child);
    checkBorrowed(call);
    if (mayCross && !failed) checkResult(call, value);
  },

  accessed(memory, lo, hi, kind) {
    shadowOf(memory).accessRange(lo, hi, place.site, kind, (place.hints & Hint.blind) !== 0);
  },

  opened: watchView,
  closed: ({ elements }, byCall) => windowOf(elements)?.rules?.close(byCall),
};

export function finishCheck(): CheckReport {
  for (const { elements } of MAIN_CALL.views?.values() ?? []) windowOf(elements)?.rules?.checkAllWritten();
  checkFrozen();
  return checkReport();
}
