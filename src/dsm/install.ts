import { FIRST_WORKER, SERVICE } from '../net/address.ts';
import type { Fences } from '../net/post.ts';
import { provideNeeds } from '../thread/receive.ts';
import { type Thread, threadSlot } from '../thread/thread.ts';
import { createAlone } from './allocate.ts';
import { Client, clients } from './client.ts';
import { DirectFetch } from './direct/direct-fetch.ts';
import { DirectWrite } from './direct/direct-write.ts';
import { WorkerFences } from './direct/quick-fences.ts';
import { DONE } from './futures.ts';
import { CREATE_ALONE } from './messages.ts';
import { PinnedViews } from './pinned-views.ts';
import { assembleService, type Service, startService } from './service/service.ts';
import { provide } from './travel.ts';
import { type Loan, PlainViews, viewsOf } from './views.ts';

const NO_FENCES: Fences = { releaseAll: () => DONE, acquireAll: () => DONE };

export const services = threadSlot<Service>();

/** Call it on every thread, and on the service thread before any thread of its node allocates. */
export function installDsm(thread: Thread): Fences {
  const client = new Client(thread);
  clients.set(thread, client);
  viewsOf.set(thread, client.isAlone ? new PlainViews(client) : new PinnedViews(client));
  provideNeeds(thread, 'view', (detail, scope) => provide(thread, detail as number | Loan, scope));
  if (client.isAlone) {
    thread.post.serve(CREATE_ALONE, (shape) => {
      createAlone(client, shape);
      return { answer: undefined };
    });
    return NO_FENCES;
  }
  const directFetch = new DirectFetch(client);
  if (thread.index === SERVICE) {
    services.set(thread, assembleService(client));
    return startService(services.get(thread), directFetch);
  }
  if (thread.index < FIRST_WORKER) return NO_FENCES;
  directFetch.listen();
  client.fetchDirectly = (memory, from, to) => directFetch.begin(memory, from, to);
  const directWrite = new DirectWrite(client);
  client.overwriteDirectly = (memory, from, to) => directWrite.enter(memory, from, to);
  return { ...NO_FENCES, quick: new WorkerFences(client) };
}

/** Gives the memory of all arrays back. It is for a thread that outlives its runtime, as the main one does. */
export function uninstallDsm(thread: Thread): void {
  clients.get(thread).catalog.close();
}
