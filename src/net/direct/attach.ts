import type { NodeMemory } from '../../shared/node-memory.ts';
import { MpiWires } from '../transports/mpi/direct-wires.ts';
import { SocketWires } from '../transports/tcp/socket-wires.ts';
import { NetWord, WireKind } from './link-words.ts';
import type { DirectWires } from './wires.ts';

/** Gives a worker its way to the wires that the service thread has opened. */
export function attachWires(memory: NodeMemory): DirectWires {
  return memory.region('net')[NetWord.kind] === WireKind.mpi ? MpiWires.attach(memory) : new SocketWires(memory);
}
