// The rules for ordinary values, which are copied when a task moves.
import { type Definition, Lifted } from '../../coroutine/definition.ts';
import { checkWrite, type WritePath } from '../../coroutine/support/lifting.ts';
import { mayChange, Snapshot } from '../../loops/snapshot.ts';
import { argumentNames } from '../../values/advice.ts';
import { allPrimitive, NotPortableError, TooLargeError } from '../../values/codec.ts';
import type { Call } from '../serial/call.ts';
import { localsOf } from '../serial/captured.ts';
import { copyOf } from '../serial/copy.ts';
import { running } from '../serial/flow.ts';
import { report } from './findings.ts';
import { recordOf } from './record.ts';

/** An object that many children get is remembered once. */
const snapshots = new WeakMap<object, Snapshot>();

function snapshotOf(values: unknown[], names: readonly string[]): Snapshot {
  return new Snapshot(new Lifted(undefined as unknown as Definition, values, names), undefined);
}

/** In the parent, as it starts the child. */
export function lendArguments(call: Call): void {
  if (call.startsElsewhere || call.start === 'iteration' || !call.args.some(mayChange)) return;
  recordOf(call).lent = call.args.map((value) => (mayChange(value) ? currentSnapshot(value) : undefined));
  const parent = recordOf(call.parent as Call);
  parent.borrowers ??= new Set();
  parent.borrowers.add(call);
}

function currentSnapshot(value: object): Snapshot {
  const known = snapshots.get(value);
  const snapshot = known !== undefined && known.findChange() === undefined ? known : snapshotOf([value], ['']);
  snapshots.set(value, snapshot);
  return snapshot;
}

/** The child works on a copy, as after a steal. So a change is known to be the child's or the parent's. */
export function borrowArguments(call: Call): void {
  if (!call.args.some(mayChange)) return;
  try {
    if (!call.startsElsewhere) call.args = copyOf(call.args, 'frame');
    const names = argumentNames(call.args);
    recordOf(call).borrowed = snapshotOf(call.args, names);
  } catch (error) {
    if (!cannotCross(error)) throw error;
    // Such a child stays on its parent's worker, where the two share the objects.
    recordOf(call).lent = undefined;
  }
}

export function checkLent(call: Call): void {
  const record = recordOf(call);
  if (record.lent === undefined) return;
  // A queued child has yet to find out whether its arguments can cross.
  const mayCross = record.lent.every((snapshot) => snapshot?.isPortable !== false);
  const index = mayCross ? record.lent.findIndex((snapshot) => snapshot?.findChange() !== undefined) : -1;
  record.lent = undefined;
  recordOf(call.parent as Call).borrowers?.delete(call);
  if (index < 0) return;
  const message =
    `${call.parent?.body.name} changes argument ${index + 1} of ${call.body.name} before it joins that child. ` +
    'Give the child a copy, or join it first.';
  report('parent-changes-argument', record.site, message);
}

export function checkBorrowed(call: Call): void {
  const record = recordOf(call);
  const changed = record.borrowed?.findChange();
  record.borrowed = undefined;
  if (changed === undefined) return;
  const message =
    `${call.body.name} changes its ${changed}, which is a copy whenever it runs on another worker. ` +
    'Return the new value, or use a shared array.';
  if (call.start === 'loop') reportCaptured(changed, record.site);
  else report('child-changes-argument', record.site, message);
}

export function checkResult(call: Call, result: unknown): void {
  const isDropped = call.start === 'detach' || (call.start === 'iteration' && call.parent?.body.name === 'parallelFor');
  if (isDropped || allPrimitive([result])) return;
  try {
    copyOf(result, 'result');
  } catch (error) {
    if (!cannotCross(error)) throw error;
    const { name, location } = call.body;
    const site = call.start === 'iteration' ? recordOf(call).site : location.replace(/:\d+$/, '');
    report('result-not-portable', site, `In ${name}: ${error.message.replace(/\[\d+\]/g, '[…]')}`);
  }
}

function cannotCross(error: unknown): error is Error {
  return error instanceof NotPortableError || error instanceof TooLargeError;
}

/** Finds the writes that the source does not show, such as those through an alias or a helper. */
export function watchCaptured(loop: Call, functions: readonly unknown[]): void {
  const locals = localsOf(functions);
  recordOf(loop).borrowed = snapshotOf(Object.values(locals), Object.keys(locals));
}

/** A write that the source does show. */
export function checkCapturedWrite(
  value: unknown,
  path: WritePath,
  byMethod: boolean,
  name: string,
  site: string,
): void {
  let loop: Call | undefined = running;
  while (loop !== undefined && loop.start !== 'loop') loop = loop.parent;
  if (loop === undefined) return;
  try {
    checkWrite(value, path, byMethod, name, site);
  } catch {
    reportCaptured(name, site);
    // This line says more than the loop's own would.
    recordOf(loop).borrowed = undefined;
  }
}

export function reportCaptured(name: string, site: string): void {
  const message =
    `A loop changes the captured local '${name}', of which each worker has its own copy. ` +
    'Return the values with parallelReduce or parallelMap, or write to a shared array.';
  report('loop-changes-captured', site, message);
}
