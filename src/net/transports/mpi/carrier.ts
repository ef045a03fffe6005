import type { NodeMemory } from '../../../shared/node-memory.ts';
import { LinkWords, NetWord } from '../../direct/link-words.ts';
import { type OpenWires, Reader, type Receive, type ServiceWires, type WireListener } from '../../direct/wires.ts';
import { type BufferSizes, HEADER_BYTES } from '../envelopes.ts';
import type { Link } from '../link.ts';
import type { Carrier, Ending } from '../mesh.ts';
import type { Pacer } from '../pacer.ts';
import { MpiWires } from './direct-wires.ts';
import type { MpiLibrary } from './library.ts';
import { Poller } from './poller.ts';
import { RankWire, type WireOwner } from './rank-wire.ts';
import { MpiError, World } from './world.ts';

/** So that a flood of arrivals does not hold up sending. */
const MOST_PROBES_PER_POLL = 64;
const FAILURE_EXIT_CODE = 1;

/** The links of one rank to all the others, and the polling that drives them. */
export class MpiCarrier implements Carrier, WireOwner {
  readonly world: World;
  /** By rank. */
  readonly links = new Map<number, Link>();
  private readonly wires = new Map<number, RankWire>();
  private readonly busyWires = new Set<RankWire>();
  readonly openWires: OpenWires | undefined;
  private readonly poller: Poller;
  private direct: { wires: MpiWires; read(alsoIfLent: boolean): void } | undefined = undefined;

  constructor(library: MpiLibrary, sizes: BufferSizes) {
    this.world = new World(library);
    for (let rank = 0; rank < this.world.size; rank++) {
      if (rank === this.world.rank) continue;
      const wire = new RankWire(rank, this.world, this, sizes);
      this.wires.set(rank, wire);
      this.links.set(rank, wire.link);
    }
    this.poller = new Poller(() => this.poll(), library.system.func('sched_yield', 'int', []));
    this.openWires = this.world.allowsThreads ? (memory, listener) => this.share(library, memory, listener) : undefined;
  }

  paceBy(pacer: Pacer): void {
    this.poller.paceBy(pacer);
  }

  moved(wire: RankWire, length: number): void {
    this.busyWires.add(wire);
    // Heartbeats must not keep an idle node awake.
    if (length > HEADER_BYTES) this.poller.noteTraffic();
  }

  /** After a loss, MPI_Finalize would wait for ever. A process that exits without it has the launcher end the job. */
  stop(ending: Ending): void {
    this.poller.stop();
    // What was sent before a goodbye should be matched before the end.
    for (let polls = 0; ending === 'orderly' && polls < MOST_PROBES_PER_POLL; polls++) this.direct?.read(true);
    this.direct?.wires.close();
    if (ending === 'orderly') this.world.finalize();
    else if (ending === 'failed') this.world.abort(FAILURE_EXIT_CODE);
  }

  /** All that is for workers is one source. While it is lent, its packets are no reason for this thread to poll. */
  private share(library: MpiLibrary, memory: NodeMemory, listener: WireListener): ServiceWires {
    const { poller } = this;
    MpiWires.prepare(memory, library);
    this.world.guardWith(memory.region('net'), NetWord.wireLock);
    const wires = new MpiWires(memory, library);
    const words = new LinkWords(memory);
    const readFor = (reader: number, receive: Receive): boolean => {
      const noting: Receive = (from, packet) => {
        if (reader === Reader.service || words.lent === 0) poller.noteTraffic();
        receive(from, packet);
      };
      if (!wires.read(reader, noting) || wires.isBusyFor(reader)) poller.expectTraffic();
      return true;
    };
    const read = (alsoIfLent: boolean): void => {
      readFor(Reader.service, listener.receive);
      if (alsoIfLent || words.lent === 0) listener.read(Reader.worker);
    };
    this.direct = { wires, read };
    const pollSoon = (): boolean => {
      poller.expectTraffic();
      return true;
    };
    return {
      output: wires.output,
      isFree: () => wires.isFree(),
      send: (...packet) => wires.send(...packet),
      read: readFor,
      stopListening: () => true,
      listen: pollSoon,
      attend: pollSoon,
    };
  }

  private poll(): void {
    this.direct?.read(false);
    try {
      for (let probes = 0; probes < MOST_PROBES_PER_POLL; probes++) {
        const arrival = this.world.probe();
        if (arrival === undefined) break;
        const wire = this.wires.get(arrival.from);
        wire?.arrive(arrival);
        wire?.progress();
      }
    } catch (error) {
      if (!(error instanceof MpiError)) throw error;
      for (const link of this.links.values()) link.end(error.message);
    }
    if (this.busyWires.size === 0) return;
    for (const wire of [...this.busyWires]) {
      wire.progress();
      if (!wire.isBusy) this.busyWires.delete(wire);
    }
  }
}
