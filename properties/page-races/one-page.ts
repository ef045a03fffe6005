// One page of one node, with the shipped worker and service code over buffers small enough to explore. The other node
// is a stand-in that answers at once. The service's own state is plain data here, so that it can be built again.
import { Future, fulfilled } from '../../src/base/future.ts';
import { Access, ArrayMemory } from '../../src/dsm/array-memory.ts';
import { newBacking } from '../../src/dsm/backing.ts';
import { Client } from '../../src/dsm/client.ts';
import { applyPatch } from '../../src/dsm/diffs/patch.ts';
import { DirtyArrays } from '../../src/dsm/dirty-arrays.ts';
import { singleNodeLayout } from '../../src/dsm/layout.ts';
import { FETCH, NOTICE, PATCH } from '../../src/dsm/messages.ts';
import { Block } from '../../src/dsm/page-table.ts';
import { Pins } from '../../src/dsm/pins.ts';
import { packAnswers, unpackQueries } from '../../src/dsm/queries.ts';
import { Segment } from '../../src/dsm/service/core/segment.ts';
import { assembleService, type Service } from '../../src/dsm/service/service.ts';
import { SERVICE } from '../../src/net/address.ts';
import { watch } from '../interleaving/explore.ts';

export const [HERE, THERE] = [0, 1];
export const PAGE = { page: 0, from: 0, to: 4, moves: 0, doubtedAt: -1 };
const WORKERS = 2;
const CHUNK_BYTES = 1024;
const REGION_BYTES = 32 * 4 * (WORKERS + 3);
/** The heap has a chunk of pins for each thread, then the array's place in the dirty list, and then the region. */
const ENTRY = (WORKERS + 1) * CHUNK_BYTES;
const REGION = ENTRY + 16;

/** What the service thread and the other node know. */
export interface Knowledge {
  owner: number;
  /** The other node's bytes: the master copy, or else the copy that it keeps. */
  far: number[];
  isKeptFar: boolean;
  state: number;
  twin: number[] | undefined;
}

export const CACHED: Knowledge = {
  owner: THERE,
  far: Array(PAGE.to).fill(0),
  isKeptFar: false,
  state: Block.present | Block.watched | Block.twinned,
  twin: Array(PAGE.to).fill(0),
};
export const OWNED: Knowledge = { ...CACHED, owner: HERE, state: 0, twin: undefined };

export class OnePage {
  readonly heap = new SharedArrayBuffer(REGION + REGION_BYTES);
  readonly region = new Int32Array(this.heap, REGION);
  readonly backing;

  constructor({ owner }: Knowledge) {
    const sizes = { pageSize: PAGE.to, blockSize: PAGE.to, transferSize: PAGE.to };
    const shape = { id: 1, name: 'page', type: 1, length: PAGE.to, ...sizes, migrate: false };
    this.backing = {
      ...newBacking({ ...shape, layout: singleNodeLayout(1, owner) }, PAGE.to, PAGE.to, HERE),
      entry: ENTRY,
    };
    new Float64Array(this.heap)[ENTRY / 8 + 1] = shape.id;
    new ArrayMemory(this.backing).access.fill(owner === HERE ? Access.all : Access.read | Access.write);
  }

  get buffers() {
    return [this.heap, this.backing.control, this.backing.mirror.buffer];
  }

  get bytes() {
    return [...new Uint8Array(this.backing.mirror.buffer)];
  }

  /** Whatever a worker asks of the service thread stays unanswered. */
  worker(index: number) {
    return { client: this.client(index, () => new Future()), memory: this.memory() };
  }

  /** Runs steps of the service, and gives what is known afterwards. */
  serve(before: Knowledge, steps: (service: Service, segment: Segment, known: Knowledge) => void): Knowledge {
    const known = structuredClone(before);
    const service = assembleService(
      this.client(SERVICE, (_, kind, fields, parts) => answer(known, kind, fields, parts)),
    );
    const segment = new Segment(this.memory(), HERE, service.host);
    segment.bytes = ({ from, to }) => stepwise(new Uint8Array(this.backing.mirror.buffer, from, to - from));
    service.host.segments.set(segment.id, segment);
    segment.setOwner(0, { owner: known.owner, moves: 1 });
    segment.versions[0] = 1;
    if (known.isKeptFar) service.directory.mayKeep(segment, 0, THERE, PAGE.doubtedAt);
    if (known.twin !== undefined || known.state !== 0) {
      const copy = service.copies.add(segment, 0);
      copy.twin = known.twin && Uint8Array.from(known.twin);
      segment.blocks[0] = known.state;
      if (known.state & Block.watched) service.host.watched.add(copy);
    }
    steps(service, segment, known);
    const twin = segment.copies.get(0)?.twin;
    return { ...known, owner: segment.ownerOf(0), state: segment.blocks[0], twin: twin && [...twin] };
  }

  private memory() {
    const memory = new ArrayMemory(this.backing);
    for (const field of ['flags', 'marks', 'access', 'elements']) memory[field] = stepwise(memory[field]);
    // Only the service thread uses these here.
    Object.defineProperty(memory, 'table', { value: new Uint8Array(memory.table.length) });
    memory.countTraffic = memory.raiseEdition = () => {};
    memory.view = () => memory.elements;
    return memory;
  }

  private client(index: number, request) {
    const { heap, region } = this;
    // The heap starts as zeros, so there is nothing to clear.
    const views = { words: watch(new Int32Array(heap)), doubles: watch(new Float64Array(heap)), bytes: [], free() {} };
    const watched = watch(region);
    const regionWords = new Proxy(watched, { get: (_, key) => (key === 'byteOffset' ? REGION : watched[key]) });
    const memory = {
      workers: WORKERS,
      heap: { ...views, allocateFixture: () => Math.max(0, index - 1) * CHUNK_BYTES },
      region: () => regionWords,
      counters: () => [],
    };
    const thread = {
      index,
      memory,
      settings: { node: HERE, nodes: 2, workers: WORKERS },
      post: { serve() {}, on() {}, request },
    };
    return Object.setPrototypeOf(
      {
        thread,
        isAlone: false,
        pins: new Pins(memory, index),
        catalog: { collect() {} },
        dirtyArrays: new DirtyArrays(memory),
      },
      Client.prototype,
    );
  }
}

/** As `watch`, but the methods that the protocol uses also go element by element. */
function stepwise(array) {
  const watched = watch(array);
  const elements = () => Array.from({ length: array.length }, (_, index) => watched[index]);
  const methods = {
    fill: (...range) => Array.prototype.fill.call(watched, ...range),
    indexOf: (...search) => Array.prototype.indexOf.call(watched, ...search),
    set: (source) => Object.assign(watched, [...source]),
    subarray: (from, to) => stepwise(array.subarray(from, to)),
    [Symbol.iterator]: () => elements().values(),
  };
  return new Proxy(watched, { get: (_, key) => (Object.hasOwn(methods, key) ? methods[key] : watched[key]) });
}

function answer(known: Knowledge, kind, fields, parts) {
  if (kind === NOTICE) {
    known.isKeptFar = false;
    return fulfilled({});
  }
  const far = Uint8Array.from(known.far);
  if (kind === PATCH) applyPatch(unpackQueries(fields, parts[0], PAGE.to)[0].bytes, far);
  known.far = [...far];
  const bytes = kind === FETCH ? far : undefined;
  const answers = packAnswers([{ verdict: 0, owner: THERE, moves: 1, version: 1, bytes }]);
  return fulfilled({ answer: { answers }, payload: far });
}
