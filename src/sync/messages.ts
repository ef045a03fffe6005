import { KINDS, type Kind } from '../net/post.ts';

/** How an operation ended. */
export const Outcome = {
  /** Not yet: an answer will come. */
  pending: 0,
  done: 1,
  /** The payload is a channel's value. */
  value: 2,
  closed: 3,
  withdrawn: 4,
  /** `detail` is the error. */
  failed: 5,
} as const;
export type Outcome = (typeof Outcome)[keyof typeof Outcome];

export interface Answer {
  readonly ticket: number;
  readonly outcome: Outcome;
  readonly detail?: unknown;
}

export const ChannelAction = { send: 0, receive: 1, close: 2, withdraw: 3, putBack: 4 } as const;
export type ChannelAction = (typeof ChannelAction)[keyof typeof ChannelAction];

export interface ChannelOrder {
  readonly action: ChannelAction;
  readonly id: number;
  readonly capacity: number;
  readonly ticket: number;
}

export interface BarrierOrder {
  readonly id: number;
  readonly parties: number;
  readonly ticket: number;
  /** 'arrive' is answered with the phase, 'pass' arrives and waits, and a number waits for that phase. */
  readonly action: 'arrive' | 'pass' | number;
}

export interface Arrivals {
  readonly id: number;
  readonly parties: number;
  readonly count: number;
  /** The phase whose quota this ends, or -1. */
  readonly redeems: number;
  /** Who wants to know the phase of the last of these arrivals. */
  readonly asker: { readonly address: number; readonly ticket: number } | undefined;
}

export interface PhaseNews {
  readonly id: number;
  readonly phase: number;
  /** How many of the phase's arrivals came from the node that is told. */
  readonly count: number;
}

function kind<Fields, Reply = never>(number: number, name: string, fenced: boolean): Kind<Fields, Reply> {
  return { id: KINDS.sync + number, name, fenced };
}

// A wait that may never end is two notices and not a request, so that a deadlock leaves no request open.
export const ANSWER = kind<Answer>(0, 'answer to a wait', true);
/** An answer that is no edge of the DAG. */
export const BARE_ANSWER = kind<Answer>(1, 'bare answer to a wait', false);

export const WANT_TOKEN = kind<number>(2, 'want the token of a mutex', false);
export const TOKEN = kind<number>(3, 'token of a mutex', true);
export const TAKE_TOKEN_BACK = kind<number>(4, 'take back the token of a mutex', false);
/** Its reply says whether the mutex was locked. */
export const UNLOCK = kind<number, boolean>(5, 'unlock a mutex', true);

export const CHANNEL_ORDER = kind<ChannelOrder>(6, 'use a channel', true);

export const BARRIER_ORDER = kind<BarrierOrder>(7, 'use a barrier', false);
export const ARRIVALS = kind<Arrivals>(8, 'arrivals at a barrier', true);
export const WATCH_PHASE = kind<{ id: number; phase: number }>(9, 'watch a phase of a barrier', false);
export const PHASE_ENDED = kind<PhaseNews>(10, 'a phase of a barrier ended', true);
export const PHASE_UNKNOWN = kind<{ id: number; phase: number }>(11, 'a phase of a barrier has not begun', false);
/** Fenced only so that it cannot overtake the news that gave the quota. */
export const END_QUOTA = kind<number>(12, 'end a quota of a barrier', true);

// The first two are farewells of tethers, and go to any thread of the home. The others go to a service thread.
export const FORGET_CHANNEL = kind<[id: number, capacity: number]>(13, 'forget a channel', false);
export const FORGET_BARRIER = kind<[id: number, parties: number]>(14, 'forget a barrier', false);
export const FORGET_ARRIVALS = kind<number>(15, 'forget the arrivals at a barrier', false);
export const FORGET_PARTIES = kind<number>(16, 'forget the parties of a barrier', false);

/** From a thread to itself. */
export const PAUSE = kind<undefined, undefined>(17, 'pause', false);
