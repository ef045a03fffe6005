// Starts a root again when its runtime was lost under it.
import { FULFILLED, type Future, REJECTED } from '../base/future.ts';
import type { Definition } from '../coroutine/definition.ts';
import { recoveryFrom } from '../thread/losses.ts';
import { receive } from '../thread/receive.ts';
import type { StartedTask } from '../thread/tasks.ts';
import type { Thread } from '../thread/thread.ts';
import { tryEncodeList } from '../values/codec.ts';
import { MAX_VALUE_BYTES } from './limits.ts';

type Start = (args: unknown[]) => StartedTask;

/** The program may go on to change what it passed. */
export function copyForRetries(main: Thread, args: unknown[]): unknown[] {
  const bytes = tryEncodeList(args, 'frame', MAX_VALUE_BYTES)?.slice();
  const copy = bytes && receive<unknown[]>(main, bytes, () => main.scope());
  copy?.observe();
  return copy?.state === FULFILLED ? (copy.value as unknown[]) : args;
}

export function withRetries({ name }: Definition, args: unknown[], retries: number, start: Start): StartedTask {
  let attempt = start(args);
  let cancelled: { reason: Error } | undefined;
  let stopWaiting = (_reason: Error): void => {};

  async function follow(): Promise<unknown> {
    for (let retry = 1; ; retry++) {
      try {
        return await attempt.handle;
      } catch (loss) {
        const recover = recoveryFrom(loss);
        if (recover === undefined || retry > retries) throw loss;
        if (cancelled !== undefined) throw cancelled.reason;
        const count = Number.isFinite(retries) ? `retry ${retry} of ${retries}` : `retry ${retry}`;
        const { message } = loss as Error;
        process.emitWarning(`Task ${name} starts again (${count}): ${message}`, {
          type: 'UntiedWarning',
          code: 'UNTIED_RETRY',
        });
        await new Promise((resolve, reject) => {
          stopWaiting = reject;
          recover().then(resolve, reject);
        });
        restart(loss as Error);
      }
    }
  }

  function restart(loss: Error): void {
    if (cancelled !== undefined) throw cancelled.reason;
    attempt = start(args);
    const handle = attempt.handle as Future<unknown>;
    if (handle.state !== REJECTED || recoveryFrom(handle.value) !== undefined) return;
    handle.observe();
    throw new Error(
      `Task ${name} cannot start again, since its arguments went with the lost runtime. Make shared arrays ` +
        `inside the root, or restore them there from a checkpoint.\n${(handle.value as Error).message}\n` +
        `The loss: ${loss.message}`,
      { cause: loss },
    );
  }

  return {
    handle: follow(),
    cancel(reason) {
      cancelled = { reason };
      attempt.cancel(reason);
      stopWaiting(reason);
    },
  };
}
