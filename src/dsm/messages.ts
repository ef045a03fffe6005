import { KINDS, type Kind } from '../net/post.ts';
import type { Pointer } from '../shared/heap.ts';
import type { Excerpt } from './array-memory.ts';
import type { Shape, Value } from './shape.ts';

export type Mode = 'read' | 'write' | 'update';

/** Bytes of one array. */
export interface Span {
  readonly id: number;
  readonly from: number;
  readonly to: number;
}

export interface ViewRequest extends Span {
  readonly mode: Mode;
  /** The asker's slot for this range. If the view is to lie in the mirror, the answer finds it pinned. */
  readonly slot: Pointer;
}

/** A view that the service thread has put together outside the mirror. */
export interface Staged {
  readonly handle: number;
  /** Where it lies in the staging buffer. */
  readonly offset: number;
}

export interface ElementRequest {
  readonly id: number;
  readonly index: number;
  /** Absent for `get`. */
  readonly value?: Value;
  /** Present for `compareExchange`. */
  readonly expected?: Value;
}

export interface Tile extends Span {
  readonly rows: number;
  /** In bytes. */
  readonly stride: number;
}

/** It goes down a tree of all nodes whose root is `root`, and is answered when all have done it. */
export interface ToAll<Order> {
  readonly root: number;
  readonly order: Order;
}

/** A node's answer to queries about pages, or nothing if the array is freed. */
export type Answers = { readonly answers: number[]; readonly debts?: number[]; readonly grant?: Grant } | undefined;

/** Asks a reader to keep the bytes of an answer for other readers. With a source, it gets them from that reader. */
export interface Grant {
  /** Counts the grants of one owner to one node. */
  readonly serial: number;
  readonly source?: { readonly node: number; readonly serial: number };
}

/** Where a page went, and at which of its moves. */
export interface Whereabouts {
  readonly owner: number;
  readonly moves: number;
}

export const PAGE_CLASSES = ['private', 'noWriter', 'singleWriter', 'multipleWriters'] as const;
export type PageClass = (typeof PAGE_CLASSES)[number];

export interface ArrayReport extends Record<PageClass, number> {
  name: string;
  bytesFetched: number;
  bytesWrittenBack: number;
}

let nextId: number = KINDS.dsm;

function kind<Fields, Answer = undefined>(name: string, traits?: Partial<Kind<never>>): Kind<Fields, Answer> {
  return { ...traits, id: nextId++, name, types: undefined };
}

const FENCED_BOTH_WAYS = { fenced: true, fencedReply: true };

// Between the threads of a node.
export const RESEND = kind<number>('hand over an array');
export const SWEEP = kind<undefined, never>('let go of freed arrays', { background: true });
export const SWEEP_NOW = kind<undefined>('let go of freed arrays, and say so');
export const REVIEW_THROTTLE = kind<undefined, never>('look again at views that wait');
export const OPEN = kind<ViewRequest, Staged | undefined>('open a view');
export const CLOSE = kind<number, never>('close a staged view');
export const UNPINNED = kind<undefined, never>('an awaited pin has gone');
export const GET = kind<ElementRequest, Value | Excerpt>('get an element');
export const SET = kind<ElementRequest>('set an element');
export const ATOMIC = kind<ElementRequest, Value>('change an element atomically');
export const PREFETCH = kind<Tile, never>('prefetch');
export const OWN = kind<Span>('own pages');
export const OWNER_OF = kind<ElementRequest, number>('find an owner');

// To every node.
export const CREATE = kind<ToAll<Shape>>('create an array');
export const FREE = kind<ToAll<number>>('free an array');
export const PLACE = kind<ToAll<{ id: number; node: number; pages: number[] }>>('note where pages were placed');
export const REPORT = kind<undefined, ArrayReport[]>('report on arrays');

// To the owner of pages. The fields are the array's id and then queries, flattened.
export const FETCH = kind<number[], Answers>('fetch pages');
export const PATCH = kind<number[], Answers>('write pages back');
export const TAKE = kind<number[], Answers>('take pages over');
export const CLAIM = kind<number[], Answers>('claim untouched pages');

export interface PageRequest extends ElementRequest {
  readonly moves: number;
}

/** Each is answered by nothing if the array is freed. */
export const LOCATE = kind<PageRequest, Whereabouts | undefined>('ask who owns a page');
export const EXCHANGE = kind<PageRequest, (Whereabouts & { old?: Value }) | undefined>(
  'change an element at its owner',
  FENCED_BOTH_WAYS,
);
export const SETTLE_DEBT = kind<undefined>('fence with an earlier owner', FENCED_BOTH_WAYS);

/** From an owner to a node that may be keeping pages: the array's id and then the pages, or nothing. */
export const NOTICE = kind<number[]>('stop keeping pages');
/** From one reader to another, for the bytes of a grant. The payload of the answer is empty if they are gone. */
export const RELAY = kind<[owner: number, serial: number]>('pass fetched bytes on');
/** In place of a notice: the array's id, and then the start, version and length of each range in the payload. */
export const FEED = kind<number[], never>('take new bytes of pages');
