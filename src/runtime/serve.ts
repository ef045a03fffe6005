// The life of a node other than 0. It runs no program, so the main thread of its process is its service thread.
import { type Connection, connect, type Membership, servicePacer, warnIfBound } from '../cluster/membership.ts';
import { SERVICE } from '../net/address.ts';
import { NodeMemory } from '../shared/node-memory.ts';
import { type Fail, failure, reportFailure } from './failure.ts';
import { takeFirstPacket } from './first-packet.ts';
import { optionsFromFlags } from './flags.ts';
import { letWorkersFinish } from './last-moments.ts';
import { startMailLoop } from './mail-loop.ts';
import { WorkerPool } from './pool.ts';
import { type Briefing, realThread, settingsFor } from './real-thread.ts';
import { followFolder } from './working-folder.ts';

/** How long a node that has failed waits for node 0 to end the job in order. */
const PATIENCE_MS = 2000;

export interface ServeOptions {
  readonly code?: Record<string, string>;
  readonly lockFile?: string;
  /** Called before the peers are told, since under MPI that ends every process. */
  readonly onFailure: Fail;
}

/** Serves until node 0 ends the job. Says whether it ended in order. The workers still run: exit afterwards. */
export async function serve(membership: Membership, { code, lockFile, onFailure }: ServeOptions): Promise<boolean> {
  let connection: Connection<undefined> | undefined;
  try {
    connection = await connect<undefined>(membership, { code });
    await Promise.race([connection.ended, work(membership, connection, lockFile)]);
    await connection.transport.close();
    return true;
  } catch (error) {
    onFailure(error);
    await connection?.transport.abort(error);
    return false;
  }
}

/** Ends only by a failure. */
async function work(membership: Membership, connection: Connection<undefined>, lockFile?: string): Promise<never> {
  const { packet, transport } = await takeFirstPacket(connection.transport);
  const briefing: Briefing = JSON.parse(new TextDecoder().decode(packet));
  const settings = settingsFor(membership, { ...briefing, options: { ...briefing.options, ...optionsFromFlags() } });
  warnIfBound(membership, settings.workers);
  return new Promise((_, reject) => {
    const fail: Fail = (cause) => {
      setTimeout(reject, PATIENCE_MS, cause);
      reportFailure(service, cause);
    };
    const memory = NodeMemory.create(settings.workers);
    const service = realThread({ settings, index: SERVICE, memory, transport, fail });
    followFolder(service);
    new WorkerPool(settings, memory, lockFile, fail);
    process.on('exit', () => letWorkersFinish(service));
    connection.transport.paceBy(servicePacer(service, membership.localNodes));
    startMailLoop(service);
    process.on('uncaughtException', (error) =>
      fail(failure(`The service thread of node ${settings.node} failed`, error)),
    );
  });
}
