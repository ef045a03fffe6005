import { KINDS, type Kind } from '../net/post.ts';

type CellReference = [id: number, cell: number];

let nextId = KINDS.scheduler;

function kind<Fields>(name: string, fenced = false): Kind<Fields> {
  return { id: nextId++, name, fenced };
}

/** To a thread of the same node that watches a cell. */
export const CELL_SETTLED = kind<CellReference>('cell settled');
/** To the service thread of the cell's node, with the outcome as payload. */
export const SETTLE_CELL = kind<CellReference>('settle cell', true);
export const WATCH_CELL = kind<CellReference>('watch cell');
export const KEEP_CELL = kind<CellReference>('keep cell');
export const FREE_CELL = kind<CellReference>('free cell');
/** The answer to `WATCH_CELL`, with the outcome as payload, or none if the cell is gone. */
export const OUTCOME = kind<number>('outcome', true);

/** To a service thread, with a parcel as payload, for the inbox of its node. */
export const RUN_HERE = kind<undefined>('run here', true);

export const CANCEL = kind<[ids: number[], reason: unknown]>('cancel');
export const FORGET_CANCELLED = kind<number[]>('forget cancelled');

/** From a worker to its own service thread; see `Notice`. */
export const NOTICE = kind<number>('notice');
/** The field is how long the thief has been idle, in milliseconds. */
export const STEAL = kind<number>('steal');
export const STOLEN = kind<undefined>('stolen', true);
export const NOTHING_TO_STEAL = kind<undefined>('nothing to steal');
/** Asks for one `WORK_SIGHTED`. */
export const ARM_LIFELINE = kind<undefined>('arm lifeline');
export const WORK_SIGHTED = kind<undefined>('work sighted');
