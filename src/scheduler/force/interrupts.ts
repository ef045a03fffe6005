// Runs code on a worker in the middle of whatever it is doing. Only the main thread of a process can have that done.
import type { Session } from 'node:inspector';
import { createRequire } from 'node:module';
import { OWN_ROOT } from '../../modules/own-files.ts';

/** The name, under `Symbol.for`, of the global through which the inspector reaches a worker's guard. */
export const GUARD = 'untied.guard';

let connection: { readonly session: Session; readonly workers: Set<string> } | null | undefined;

/** Undefined where Node has no inspector, or the program may not use it. */
export function openSession(): Session | undefined {
  try {
    const session: Session = new (createRequire(OWN_ROOT)('node:inspector').Session)();
    session.connect();
    return session;
  } catch {
    return undefined;
  }
}

export function interruptWorkers(rootId: number): void {
  if (connection === undefined) connection = connect();
  const expression = `globalThis[Symbol.for('${GUARD}')]?.interrupt(${rootId})`;
  const message = JSON.stringify({ id: 0, method: 'Runtime.evaluate', params: { expression, silent: true } });
  for (const sessionId of connection?.workers ?? [])
    connection?.session.post('NodeWorker.sendMessageToWorker', { sessionId, message }, () => {});
}

function connect(): typeof connection {
  const session = openSession();
  if (session === undefined) return null;
  const workers = new Set<string>();
  session.on('NodeWorker.attachedToWorker', ({ params }) => {
    if (params.workerInfo.url.startsWith(`${OWN_ROOT}runtime/worker-entry`)) workers.add(params.sessionId);
  });
  session.on('NodeWorker.detachedFromWorker', ({ params }) => workers.delete(params.sessionId));
  session.post('NodeWorker.enable', { waitForDebuggerOnStart: false }, () => {});
  return { session, workers };
}
