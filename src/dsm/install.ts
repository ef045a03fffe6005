import { SERVICE } from '../net/address.ts';
import type { Fences } from '../net/post.ts';
import { provideNeeds } from '../thread/receive.ts';
import type { Thread } from '../thread/thread.ts';
import { Client, clients } from './client.ts';
import { DONE } from './futures.ts';
import { PinnedViews } from './pinned-views.ts';
import { startService } from './service/start.ts';
import { provide } from './travel.ts';
import { type Loan, PlainViews, viewsOf } from './views.ts';

const NO_FENCES: Fences = { releaseAll: () => DONE, acquireAll: () => DONE };

/** Call it on every thread, and on the service thread before any thread of its node allocates. */
export function installDsm(thread: Thread): Fences {
  const client = new Client(thread);
  clients.set(thread, client);
  viewsOf.set(thread, client.isAlone ? new PlainViews(client) : new PinnedViews(client));
  provideNeeds(thread, 'view', (detail, scope) => provide(thread, detail as number | Loan, scope));
  return thread.index === SERVICE && !client.isAlone ? startService(client) : NO_FENCES;
}

/** Gives the memory of all arrays back. It is for a thread that outlives its runtime, as the main one does. */
export function uninstallDsm(thread: Thread): void {
  clients.get(thread).catalog.close();
}
