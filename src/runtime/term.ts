import { setTimeout as sleep } from 'node:timers/promises';
import { type Connection, type Membership, warnIfBound } from '../cluster/membership.ts';
import { NodeMemory } from '../shared/node-memory.ts';
import { type Fail, failure, reportFailure } from './failure.ts';
import { type Opened, takeFirstPacket } from './first-packet.ts';
import { optionsFromFlags } from './flags.ts';
import { letWorkersFinish, letWorkersStop } from './last-moments.ts';
import { NodeService } from './node-service.ts';
import { WorkerPool } from './pool.ts';
import { type Briefing, settingsFor } from './real-thread.ts';
import { followFolder } from './working-folder.ts';

// In milliseconds.
/** How long a node that has failed waits for node 0 to end the job in order, or to recall it. */
const PATIENCE = 2000;
/** A worker in a system call cannot be ended, and the others must not wait for its node. */
const FOR_WORKERS_TO_END = 8000;

/** The part in one runtime of a node other than 0. */
export class Term {
  readonly failure: Promise<never>;
  private readonly awaitsRecall: () => boolean;
  private giveUp: Fail = () => {};
  private stop = async (): Promise<void> => {};
  private isOver = false;

  /** While `awaitsRecall` holds, node 0 knows of a loss and will give orders, unless it is lost itself. */
  constructor(
    membership: Membership,
    connection: Connection<undefined>,
    lockFile: string | undefined,
    awaitsRecall: () => boolean,
  ) {
    this.awaitsRecall = awaitsRecall;
    this.failure = new Promise((_, reject) => {
      this.giveUp = (cause) => this.isOver || reject(cause);
    });
    takeFirstPacket(connection.transport)
      .then(
        (opened) => this.isOver || this.start(membership, connection, opened, lockFile),
        (loss) => awaitsRecall() || this.giveUp(loss),
      )
      .catch(this.giveUp);
  }

  end(): Promise<void> {
    this.isOver = true;
    const stuck = sleep(FOR_WORKERS_TO_END, undefined, { ref: false }).then(() => {
      throw new Error('its workers could not be ended');
    });
    return Promise.race([this.stop(), stuck]);
  }

  private start(
    membership: Membership,
    connection: Connection<undefined>,
    { packet, transport }: Opened,
    lockFile: string | undefined,
  ): void {
    const briefing: Briefing = JSON.parse(new TextDecoder().decode(packet));
    const options = { ...briefing.options, ...optionsFromFlags() };
    const settings = settingsFor(membership, { ...briefing, options });
    warnIfBound(membership, settings.workers);
    const fail: Fail = (cause) => {
      if (this.isOver) return;
      setTimeout(() => this.awaitsRecall() || this.giveUp(cause), PATIENCE);
      reportFailure(service.thread, cause);
    };
    const memory = NodeMemory.create(settings.workers);
    const service = new NodeService({ settings, memory, transport, fail }, connection.transport, membership.localNodes);
    followFolder(service.thread);
    const pool = new WorkerPool(settings, memory, lockFile, fail);
    const atExit = (): void => letWorkersFinish(service.thread);
    const onUncaught = (error: Error): void =>
      fail(failure(`The service thread of node ${settings.node} failed`, error));
    process.prependListener('exit', atExit).on('uncaughtException', onUncaught);
    this.stop = async () => {
      process.off('exit', atExit).off('uncaughtException', onUncaught);
      const stopped = letWorkersStop(service.thread, 'at once');
      service.stop();
      await stopped;
      await pool.stop();
    };
  }
}
