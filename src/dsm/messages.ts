import { KINDS, type Kind } from '../net/post.ts';
import type { Pointer } from '../shared/heap.ts';
import type { BatchFields } from './batch.ts';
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
  /** The asker's slot for this range. The answer finds it pinned. */
  readonly slot: Pointer;
}

export interface ElementRequest {
  readonly id: number;
  readonly index: number;
  /** Absent for `get`. */
  readonly value?: Value;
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
/** With one node. It goes to the service thread only from one that needs the slab and does not have it. */
export const CREATE_ALONE = kind<Shape>('create an array');
export const SWEEP = kind<undefined, never>('let go of freed arrays', { background: true });
export const SWEEP_NOW = kind<undefined>('let go of freed arrays, and say so');
export const REVIEW_THROTTLE = kind<undefined, never>('look again at views that wait');
export const OPEN = kind<ViewRequest>('open a view');
export const TOUCH = kind<ElementRequest, Value | undefined>('get or set an element');
/** The payload of the answer has the old values. */
export const BATCH = kind<BatchFields>('use scattered elements');
export const PREFETCH = kind<Tile, never>('prefetch');
export const WRITE_BACK = kind<{ id: number }>('write an array back');
export const OWN = kind<Span>('own pages');
export const OWNER_OF = kind<ElementRequest, number>('find an owner');

// To every node.
export const CREATE = kind<ToAll<Shape[]>>('create arrays');
export const FREE = kind<ToAll<number>>('free an array');
export const PLACE = kind<ToAll<{ id: number; node: number; pages: number[] }>>('note where pages were placed');
export const REPORT = kind<undefined, ArrayReport[]>('report on arrays');

// To the owner of pages. The fields are the array's id and then queries, flattened.
export const FETCH = kind<number[], Answers>('fetch pages');
export const PATCH = kind<number[], Answers>('write pages back');
export const TAKE = kind<number[], Answers>('take pages over');
export const CLAIM = kind<number[], Answers>('claim untouched pages');

// A worker's own fetch. The first two have only a payload; see direct/part-format.ts.
export const FETCH_PART = kind<undefined, never>('fetch a part of a page', { direct: 'toService' });
export const PART = kind<undefined, never>('take a part of a page', { direct: 'toWorkers' });
export const PART_HAS_COME = kind<undefined, never>('a part of a page has come');

export interface PageRequest extends ElementRequest {
  readonly moves: number;
}

export interface OwnerBatch extends BatchFields {
  /** Each page that has moved, and at which move the asker has heard that it went to the node asked. */
  readonly moves: readonly number[];
}

/** The pages that the node asked does not own. Their steps were not done. */
export type Redirections = [page: number, heard: Whereabouts][];

/** Each is answered by nothing if the array is freed. */
export const LOCATE = kind<PageRequest, Whereabouts | undefined>('ask who owns a page');
export const READ_AT_OWNER = kind<OwnerBatch, Redirections | undefined>('read elements at their owner');
export const CHANGE_AT_OWNER = kind<OwnerBatch, Redirections | undefined>(
  'change elements at their owner',
  FENCED_BOTH_WAYS,
);
export const SETTLE_DEBT = kind<undefined>('fence with an earlier owner', FENCED_BOTH_WAYS);

/** From an owner to a node that may be keeping pages: the array's id and then the pages. */
export const NOTICE = kind<number[]>('stop keeping pages');
/** From one reader to another, for the bytes of a grant. The payload of the answer is empty if they are gone. */
export const RELAY = kind<[owner: number, serial: number]>('pass fetched bytes on');
/** In place of notices and patches. The payload is a batch of feeds. */
export const FEED = kind<undefined, never>('take feeds');
/** From a reader that is still using what it is fed. */
export const RENEW_FEEDS = kind<Span, never>('go on feeding');
export const CONFIRM = kind<undefined>('confirm the feeds so far');
