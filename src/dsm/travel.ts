import { drive } from '../base/drive.ts';
import { FULFILLED, type Future } from '../base/future.ts';
import type { Steps } from '../base/op.ts';
import type { Scope } from '../thread/scope.ts';
import { nameArraysBy } from '../thread/stored-list.ts';
import { currentThread, currentThreadIfAny, type Thread } from '../thread/thread.ts';
import { EXTENSION, type Packing, registerExtension, TAGS } from '../values/extension.ts';
import { ArrayMemory, Flag } from './array-memory.ts';
import { ArrayReference } from './array-reference.ts';
import { newBacking } from './backing.ts';
import { clients } from './client.ts';
import { freedError, LOST } from './errors.ts';
import { mapped } from './futures.ts';
import { singleNodeLayout } from './layout.ts';
import { UNDIVIDED } from './shape.ts';
import type { Elements } from './types.ts';
import { type Loan, viewsOf } from './views.ts';

interface PackedArray {
  readonly need: number;
  readonly type: number;
  readonly offset: number;
  readonly length: number;
}

// An array is a need too, so a thread has its memory before any code there can use a reference to it.
const arrays = registerExtension<ArrayReference, PackedArray>({
  tag: TAGS.sharedArray,
  pack({ isLost, memory: { shape }, offset, length }, packing) {
    if (isLost) packing.refuse(`a shared array from an earlier runtime (${LOST})`);
    return { need: packing.need('view', shape.id), type: shape.type, offset, length };
  },
  unpack({ need, type, offset, length }, { provided }) {
    const memory = (provided[need] as ArrayMemory | undefined) ?? freedMemory(type);
    return new ArrayReference(currentThread(), memory, offset, length);
  },
});
Object.defineProperty(ArrayReference.prototype, EXTENSION, { value: arrays });

nameArraysBy({
  placeOf(value) {
    if (!(value instanceof ArrayReference) || value.isLost || value.memory.has(Flag.freed)) return undefined;
    return { id: value.memory.shape.id, offset: value.offset, length: value.length };
  },
  arrayAt(thread, id, offset, length) {
    const { catalog } = clients.get(thread);
    const known = catalog.find(id);
    if (known !== undefined) return new ArrayReference(thread, known, offset, length);
    return mapped(catalog.obtain(id), (memory) => new ArrayReference(thread, memory ?? freedMemory(0), offset, length));
  },
});

registerExtension<Elements, number>({
  tag: TAGS.view,
  owns(buffer) {
    const thread = currentThreadIfAny();
    return thread !== undefined && viewsOf.get(thread).owns(buffer);
  },
  pack: (view, packing) => packing.need('view', loanOf(view, packing)),
  unpack: (need, { provided }) => provided[need] as Elements,
});

function loanOf(view: Elements, packing: Packing): Loan {
  const thread = currentThreadIfAny();
  const views = thread && viewsOf.get(thread);
  if (!views?.owns(view.buffer)) {
    return packing.refuse('a typed array on a SharedArrayBuffer (other nodes cannot share one: use alloc instead)');
  }
  if (packing.purpose !== 'frame') {
    packing.refuse('a view of a shared array (it ends with its task: send a copy from .slice(), or the array)');
  }
  return views.loanOf(view) ?? packing.refuse('a view of a shared array that is no longer open');
}

/** Stands for an array of which nothing is left. */
function freedMemory(type: number): ArrayMemory {
  const sizes = { pageSize: UNDIVIDED, blockSize: UNDIVIDED, transferSize: UNDIVIDED };
  const shape = { id: -1, name: 'array', type, length: 0, ...sizes, layout: singleNodeLayout(1, 0), migrate: false };
  const memory = new ArrayMemory(newBacking(shape, 0, 0, 0));
  memory.markFreed();
  return memory;
}

/** Meets a need that `pack` recorded: the id of an array, or the loan of a view. */
export function provide(thread: Thread, detail: number | Loan, scope: () => Scope): Future<unknown> {
  const { catalog } = clients.get(thread);
  if (typeof detail === 'number') return catalog.obtain(detail);
  const obtained = catalog.obtain(detail.id);
  if (obtained.state === FULFILLED) return drive(borrow(thread, detail, obtained, scope));
  const holder = scope();
  return drive(borrow(thread, detail, obtained, () => holder));
}

function* borrow(
  thread: Thread,
  { from, to, isWritable }: Loan,
  obtained: Future<ArrayMemory | undefined>,
  scope: () => Scope,
): Steps<Elements> {
  const memory = yield* obtained;
  if (memory === undefined || memory.has(Flag.freed)) throw freedError(memory?.shape.name ?? 'array');
  if (from === to) return new memory.type(0);
  // The lender may have written part of a `write` view already, so the borrower must fetch.
  return yield* viewsOf.get(thread).open(memory, from, to, isWritable ? 'update' : 'read', scope);
}
