// What a node is sent of a loop whose captured values are numbers and shared arrays: some doubles, those values, and
// the encoding of its outline, which a worker decodes only once.
import { drive } from '../../base/drive.ts';
import { FULFILLED, type Future, fulfilled } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import type { Definition } from '../../coroutine/definition.ts';
import { receive } from '../../thread/receive.ts';
import { ITEM_DOUBLES, readDirectList, writeDirectList } from '../../thread/stored-list.ts';
import type { Thread } from '../../thread/thread.ts';
import { DEFAULT_LIMIT, tryEncodeList } from '../../values/codec.ts';
import { definitionOfBody, type Loop } from '../loop.ts';
import { fitsOutline, loopFrom, type Outline, outlineOf } from '../team/outlines.ts';
import type { Run } from './shares.ts';

const Field = { key: 0, lo: 1, hi: 2, grain: 3, first: 4, end: 5, isBrief: 6, values: 7 } as const;
const FIRST_VALUE = 8;
const KEYS_PER_THREAD = 2 ** 32;
/** A loop that took less, in milliseconds, would be over before another node may take any of it. */
export const BRIEF = 25;

/** The order for one loop in the source, written anew for each run and node. */
export class OrderForm {
  readonly outline: Outline;
  readonly bytes: Uint8Array;
  /** Of its last run, in milliseconds. */
  duration = Number.POSITIVE_INFINITY;
  private readonly doubles: Float64Array;

  constructor(outline: Outline, encoding: Uint8Array, key: number, values: number) {
    const doubles = FIRST_VALUE + ITEM_DOUBLES * values;
    this.outline = outline;
    this.bytes = new Uint8Array(8 * doubles + encoding.length);
    this.bytes.set(encoding, 8 * doubles);
    this.doubles = new Float64Array(this.bytes.buffer, 0, doubles);
    this.doubles[Field.key] = key;
    this.doubles[Field.values] = values;
  }

  get isBrief(): boolean {
    return this.duration < BRIEF;
  }

  hasRangeOf({ lo, hi }: Loop): boolean {
    return this.doubles[Field.lo] === lo && this.doubles[Field.hi] === hi;
  }

  fillIn({ lo, hi, grain }: Loop, values: readonly unknown[]): void {
    const { doubles } = this;
    doubles[Field.lo] = lo;
    doubles[Field.hi] = hi;
    doubles[Field.grain] = grain;
    doubles[Field.isBrief] = this.isBrief ? 1 : 0;
    writeDirectList(doubles, FIRST_VALUE, values);
  }

  address(run: Run): Uint8Array {
    this.doubles[Field.first] = run[0];
    this.doubles[Field.end] = run[1];
    return this.bytes;
  }
}

export interface Order {
  readonly loop: Loop;
  readonly run: Run;
  readonly isBrief: boolean;
}

/** The orders that one worker writes and reads. There are no more forms than loops in the source, for each worker. */
export class Orders {
  private readonly thread: Thread;
  private readonly forms = new Map<Definition, OrderForm[]>();
  private readonly outlines = new Map<number, Future<Outline>>();
  private formsMade = 0;

  constructor(thread: Thread) {
    this.thread = thread;
  }

  /** Gives undefined if the loop's functions cannot be named to another node. */
  formFor(loop: Loop, values: number): OrderForm | undefined {
    const body = definitionOfBody(loop);
    const known = this.forms.get(body) ?? [];
    for (const form of known) if (fitsOutline(form.outline, loop)) return form;
    const outline = outlineOf(loop);
    const encoding = tryEncodeList(outline, 'frame', DEFAULT_LIMIT);
    if (encoding === undefined) return undefined;
    const form = new OrderForm(
      outline,
      encoding,
      this.thread.post.address * KEYS_PER_THREAD + this.formsMade++,
      values,
    );
    this.forms.set(body, [...known, form]);
    return form;
  }

  /** It is pending while a module or an array is on its way to this thread. */
  read(bytes: Uint8Array): Future<Order> {
    const { thread } = this;
    const whole = bytes.byteOffset % 8 === 0 ? bytes : bytes.slice();
    const doubles = new Float64Array(whole.buffer, whole.byteOffset, whole.length >> 3);
    let outline = this.outlines.get(doubles[Field.key]);
    if (outline === undefined) {
      const encoding = whole.subarray(8 * (FIRST_VALUE + ITEM_DOUBLES * doubles[Field.values]));
      outline = receive(thread, encoding, thread.scope) as Future<Outline>;
      this.outlines.set(doubles[Field.key], outline);
    }
    const values = readDirectList(thread, doubles, FIRST_VALUE, doubles[Field.values]);
    if (outline.state !== FULFILLED || values.state !== FULFILLED) return drive(awaitParts(doubles, outline, values));
    return fulfilled(orderFrom(doubles, outline.take(), values.take()));
  }
}

function* awaitParts(doubles: Float64Array, outline: Future<Outline>, values: Future<unknown[]>): Steps<Order> {
  return orderFrom(doubles, yield* outline, yield* values);
}

function orderFrom(doubles: Float64Array, outline: Outline, values: unknown[]): Order {
  const { loop } = loopFrom(outline, values, {
    lo: doubles[Field.lo],
    hi: doubles[Field.hi],
    grain: doubles[Field.grain],
  });
  return { loop, run: [doubles[Field.first], doubles[Field.end]], isBrief: doubles[Field.isBrief] !== 0 };
}
