import { type BufferSizes, HEADER_BYTES } from '../envelopes.ts';
import type { Link } from '../link.ts';
import type { Carrier, Ending } from '../mesh.ts';
import type { Pacer } from '../pacer.ts';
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
  private readonly poller: Poller;

  constructor(library: MpiLibrary, sizes: BufferSizes) {
    this.world = new World(library);
    for (let rank = 0; rank < this.world.size; rank++) {
      if (rank === this.world.rank) continue;
      const wire = new RankWire(rank, this.world, this, sizes);
      this.wires.set(rank, wire);
      this.links.set(rank, wire.link);
    }
    this.poller = new Poller(() => this.poll(), library.system.func('sched_yield', 'int', []));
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
    if (ending === 'orderly') this.world.finalize();
    else if (ending === 'failed') this.world.abort(FAILURE_EXIT_CODE);
  }

  private poll(): void {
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
