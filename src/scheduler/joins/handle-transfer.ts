import { AllOf } from '../../base/all-of.ts';
import { Future, PENDING, type State } from '../../base/future.ts';
import type { Tether } from '../../frozen/tethers.ts';
import { MAIN } from '../../net/address.ts';
import { currentThread } from '../../thread/thread.ts';
import {
  EXTENSION,
  type Extension,
  type Packing,
  registerExtension,
  TAGS,
  type Unpacking,
} from '../../values/extension.ts';
import { OwnList } from '../../values/own-list.ts';
import { Fiber, handleTo, type Legacy, Trait } from '../fibers/fiber.ts';
import { outcomesSlot } from './outcomes.ts';

type PackedFuture = [state: State, value: unknown, observed: boolean];
type PackedHandle = [
  id: number,
  cell: number,
  traits: number,
  state: State,
  value: unknown,
  observed: boolean,
  legacy?: Legacy,
  excusedBy?: object,
  tether?: number,
];

function packFuture(future: Future<unknown>, packing: Packing): PackedFuture {
  if (future.state === PENDING) packing.refuse('an operation that has not finished');
  return [future.state, future.value, future.observed];
}

function unpackFuture([state, value, observed]: PackedFuture): Future<unknown> {
  const future = new Future(state, value);
  future.observed = observed;
  return future;
}

function packHandle(handle: Fiber, packing: Packing): OwnList {
  const thread = currentThread();
  const outcomes = outcomesSlot.get(thread);
  outcomes.identify(handle);
  outcomes.ensureCell(handle);
  if (handle.state === PENDING && (handle.owner === undefined || handle.owner !== outcomes.encoding)) {
    handle.mark(Trait.shared);
    if (outcomes.lent !== undefined && handle.lineage?.rootId === handle.id) outcomes.lent.push(handle);
    else if (packing.purpose !== 'frame' || thread.index === MAIN) outcomes.tether(handle);
  }
  const { id, cell, legacy, excusedBy } = handle.ensureExtras();
  const tether = handle.state === PENDING ? handle.extras?.tether : undefined;
  const packed: PackedHandle = [id, cell, handle.traits, handle.state, handle.value, handle.observed];
  if (legacy !== undefined || excusedBy !== undefined || tether !== undefined) {
    // A pending fiber still has its legacy, and hands it over with its outcome.
    packed.push(handle.state === PENDING ? undefined : legacy, excusedBy, tether?.pack(packing));
  }
  return new OwnList(packed);
}

function unpackHandle(packed: PackedHandle, { provided }: Unpacking): Fiber {
  const [id, cell, traits, state, value, observed, legacy, excusedBy, tether] = packed;
  const handle = handleTo(id, cell);
  const extras = handle.ensureExtras();
  handle.mark(traits);
  handle.state = state;
  handle.value = value;
  handle.observed = observed;
  extras.legacy = legacy;
  extras.excusedBy = excusedBy;
  if (tether !== undefined) extras.tether = provided[tether] as Tether | undefined;
  else if (state === PENDING && handle.has(Trait.root)) outcomesSlot.get(currentThread()).borrow(handle);
  return handle;
}

function teach<T, Packed>(type: { prototype: T }, extension: Extension<T, Packed>): void {
  Object.defineProperty(type.prototype, EXTENSION, { value: registerExtension(extension) });
}

teach(Future, { tag: TAGS.future, pack: packFuture, unpack: unpackFuture });
teach<Fiber, unknown>(Fiber, { tag: TAGS.handle, pack: packHandle, unpack: unpackHandle });
teach(AllOf, { tag: TAGS.allOf, pack: ({ items }) => items, unpack: (items) => new AllOf(items) });
