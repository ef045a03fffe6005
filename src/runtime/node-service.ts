import { type Clock, systemClock } from '../base/clock.ts';
import { type ClusterTransport, servicePacer } from '../cluster/membership.ts';
import { uninstallDsm } from '../dsm/install.ts';
import { uninstallFrozen } from '../frozen/install.ts';
import { SERVICE } from '../net/address.ts';
import type { Transport } from '../net/transport.ts';
import type { NodeMemory } from '../shared/node-memory.ts';
import type { Settings, Thread } from '../thread/thread.ts';
import type { Fail } from './failure.ts';
import { startMailLoop } from './mail-loop.ts';
import { realThread } from './real-thread.ts';
import { askForShortSlices } from './short-slices.ts';

interface Parts {
  readonly settings: Settings;
  readonly memory: NodeMemory;
  readonly transport: Transport;
  readonly fail: Fail;
}

/** The service of one runtime on a node of several. The real thread may go on to serve another. */
export class NodeService {
  readonly thread: Thread;
  private readonly stopMailLoop: () => void;
  private isStopped = false;

  constructor(parts: Parts, links: ClusterTransport, localNodes: number) {
    const clock: Clock = {
      now: systemClock.now,
      after: (delay, callback) => systemClock.after(delay, () => this.isStopped || callback()),
    };
    askForShortSlices();
    this.thread = realThread({ ...parts, index: SERVICE, clock });
    links.paceBy(servicePacer(this.thread, localNodes));
    this.stopMailLoop = startMailLoop(this.thread);
  }

  /** Call it before the workers are ended, since one of them may then hold a lock for ever. */
  stop(): void {
    this.isStopped = true;
    this.stopMailLoop();
    uninstallDsm(this.thread);
    uninstallFrozen(this.thread);
  }
}
