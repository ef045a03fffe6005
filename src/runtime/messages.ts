import { addressOf, MAIN, serviceOf } from '../net/address.ts';
import { KINDS, type Kind } from '../net/post.ts';
import type { Traffic } from '../net/traffic.ts';
import type { Stats } from '../shared/counters.ts';

export const PROGRAM = addressOf(0, MAIN);
export const FIRST_SERVICE = serviceOf(0);

/** A node's answer to one wave of the deadlock check. */
export interface Pulse extends Traffic {
  /** Undefined unless all its workers are at rest. */
  readonly restingMark: number | undefined;
}

export interface Wait {
  readonly task: string;
  readonly location: string;
  readonly waitsFor: string;
}

/** Tasks that wait in the same way. */
export interface WaitGroup extends Wait {
  readonly node: number;
  readonly count: number;
}

export interface WorkerFigures {
  /** In milliseconds. */
  readonly busy: number;
  readonly steals: number;
  readonly bytesCopied: number;
}

const first = KINDS.runtime;

/** To node 0: all workers of the sender's node are up. */
export const NODE_IS_UP: Kind<undefined> = { id: first, name: 'node is up' };
/** To the program: the runtime cannot go on. The payload is the encoded error. */
export const FAILED: Kind<undefined> = { id: first + 1, name: 'failed' };
export const GET_STATS: Kind<undefined, Stats> = { id: first + 2, name: 'stats' };
export const GET_PULSE: Kind<undefined, Pulse> = { id: first + 3, name: 'pulse', background: true };
/** A worker answers for itself, and a service thread for the workers of its node. */
export const GET_WAITS: Kind<undefined, WaitGroup[]> = { id: first + 4, name: 'waits' };
/** To the program, and from it to the workers. The field is a module's key. */
export const MODULE_IS_NEEDED: Kind<string> = { id: first + 5, name: 'module is needed' };
export const PRELOAD: Kind<string> = { id: first + 6, name: 'preload' };
/** To a worker of the same node, which is about to be ended. */
export const FINISH: Kind<undefined> = { id: first + 7, name: 'finish' };
export const GET_WORKER_FIGURES: Kind<undefined, WorkerFigures[]> = { id: first + 8, name: 'worker figures' };
/** From the program to a local node. */
export const CHANGE_FOLDER: Kind<string> = { id: first + 9, name: 'change folder' };
