import { KINDS, type Kind } from '../net/post.ts';

type CellReference = [id: number, cell: number];

let nextId = KINDS.scheduler;

const FENCED = { fenced: true };
const FENCED_AND_DIRECT = { fenced: true, direct: 'toWorkers' };
/** Asking for work changes no task, so it is no sign of progress. */
const BACKGROUND = { background: true };

function kind<Fields>(name: string, options = {}): Kind<Fields> {
  return { id: nextId++, name, ...options };
}

/** To a thread of the same node that watches a cell. */
export const CELL_SETTLED = kind<CellReference>('cell settled');
/** To the service thread of the cell's node, with the outcome as payload. */
export const SETTLE_CELL = kind<[...CellReference, failed: boolean]>('settle cell', FENCED_AND_DIRECT);
export const WATCH_CELL = kind<CellReference>('watch cell');
export const HOLD_CELL = kind<[...CellReference, by: number]>('hold cell');
/** The farewell of a handle's tether, to any thread of the cell's node. */
export const LET_CELL_GO = kind<CellReference>('let a cell go');
export const FREE_CELL = kind<CellReference>('free cell');
/** The answer to `WATCH_CELL`, with the outcome as payload, or none if the cell is gone. */
export const OUTCOME = kind<number>('outcome', FENCED);

/** To the main thread, with the outcome as payload. The field is the serial of the root's id. */
export const ROOT_ENDED = kind<number>('root ended', FENCED);
/** The same for a simple result; see `packReturn`. */
export const ROOT_RETURNED = kind<undefined>('root returned', FENCED);

/** To a service thread, with a parcel as payload, for the inbox of its node. */
export const RUN_HERE = kind<undefined>('run here', FENCED_AND_DIRECT);

/** The same for an errand. */
export const RUN_ERRAND = kind<undefined>('run an errand', FENCED_AND_DIRECT);

export const CANCEL = kind<[ids: number[], reason: unknown]>('cancel');
export const FORGET_CANCELLED = kind<number[]>('forget cancelled');
/** From a worker to itself; see `cancelSiblingsSoon`. */
export const CANCEL_SIBLINGS = kind<undefined>('cancel siblings');

/** To the main thread, with the error as payload: a callback of this root has thrown, or a promise of it has no taker. */
export const STRAY_ERROR = kind<number>('stray error');
/** To a service thread: stop what its workers run of this root. */
export const STOP_BY_FORCE = kind<number>('stop by force', BACKGROUND);
/** From a thread to itself; see `Outcomes.borrow`. */
export const WATCH_BORROWED = kind<undefined>('watch borrowed');

/** To all: what a worker has found that the copies of a recursive task are worth. */
export const VERDICT = kind<[key: string, verdict: number]>('verdict', BACKGROUND);
/** To the main thread. */
export const WARN = kind<[code: string, place: string, message: string]>('warn');

/** From a worker to its own service thread; see `Notice`. */
export const NOTICE = kind<number>('notice', BACKGROUND);
/** From a worker to its own service thread, when it has put a parcel in the inbox that may be left there. */
export const WATCH_INBOX = kind<undefined>('watch inbox', BACKGROUND);
/** From a worker to its own service thread, which is to end its slice. */
export const TIME_SLICE = kind<undefined>('time slice', BACKGROUND);
/** The field is how long the thief has been idle, in milliseconds. */
export const STEAL = kind<number>('steal', BACKGROUND);
export const STOLEN = kind<undefined>('stolen', FENCED);
export const NOTHING_TO_STEAL = kind<undefined>('nothing to steal', BACKGROUND);
/** Asks for one `WORK_SIGHTED`. */
export const ARM_LIFELINE = kind<undefined>('arm lifeline', BACKGROUND);
export const WORK_SIGHTED = kind<undefined>('work sighted', BACKGROUND);
