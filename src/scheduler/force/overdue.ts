// The main thread's watch on a root that has been aborted. See ../README.md.
import { PENDING } from '../../base/future.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { serviceOf } from '../../net/address.ts';
import type { Thread } from '../../thread/thread.ts';
import type { Fiber } from '../fibers/fiber.ts';
import { STOP_BY_FORCE } from '../messages.ts';
import { warnOnce } from '../warnings.ts';
import { interruptWorkers } from './interrupts.ts';

// In milliseconds.
const BETWEEN_ATTEMPTS = 10;
const BEFORE_A_WARNING = 3000;
const LONGEST_TIMER = 2 ** 31 - 1;

const WITHOUT_GRACE =
  'Plain code runs until it returns. Give run the option grace to stop it by force, or let it call a task or wait now and then.';
const DESPITE_GRACE =
  'It waits for something, or runs where force cannot reach: in a callback, after an await in a function that is no task, ' +
  'in a native call, or without the inspector.';

export function watchOverdue(thread: Thread, root: Fiber, { name, location }: Definition, grace: number): void {
  const { post, settings } = thread;
  const isForced = grace < LONGEST_TIMER - BEFORE_A_WARNING;
  const attempt = (): void => {
    interruptWorkers(root.id);
    for (let node = 1; node < settings.nodes; node++) post.send(serviceOf(node), STOP_BY_FORCE, root.id);
    if (root.state === PENDING) timers[1] = setTimeout(attempt, BETWEEN_ATTEMPTS).unref();
  };
  const warn = (): void => {
    const message = `The root ${name} (${location}) is still running long after its signal aborted. ${isForced ? DESPITE_GRACE : WITHOUT_GRACE}`;
    warnOnce('UNTIED_STILL_RUNNING', `overdue ${location}`, message, thread);
  };
  const timers = [setTimeout(warn, BEFORE_A_WARNING + (isForced ? grace : 0)).unref()];
  if (isForced) timers.push(setTimeout(attempt, grace).unref());
  root.subscribe(() => timers.forEach(clearTimeout));
}
