import type { NativeFunction } from '../../../base/koffi.ts';
import { lock, unlock } from '../../../shared/lock.ts';
import { ERROR_STRING_BYTES, HANDLE_BYTES, type Handle, STATUS_INTS, Tag, THREAD_SERIALIZED } from './abi.ts';
import type { MpiLibrary } from './library.ts';

const POINTER = 'void *';
const SLOTS_PER_BUFFER = 64;

/** Memory in which MPI keeps the handle of one request or matched message. */
export type Slot = Uint8Array;

/** A message that has been matched and not yet received. */
export interface Arrival {
  readonly from: number;
  readonly length: number;
  readonly message: Slot;
}

export class MpiError extends Error {}

/** MPI_COMM_WORLD, for sending bytes. No call blocks but the first and the last. The service thread makes them all. */
export class World {
  readonly rank: number;
  readonly size: number;
  /** Whether other threads may call MPI too, one at a time. */
  readonly allowsThreads: boolean;
  private readonly world: Handle;
  private readonly byte: Handle;
  private readonly anySource: number;
  private readonly sourceField: number;
  private calls: ReturnType<typeof declareCalls>;
  private readonly result = new Int32Array(1);
  private readonly status = new Int32Array(STATUS_INTS);
  private readonly freeSlots: Slot[] = [];
  private probeSlot = this.takeSlot();

  /** Initialises MPI, which blocks until every rank does. */
  constructor(library: MpiLibrary) {
    const { native, abi, path } = library;
    const handleOf = (value: number | string): Handle => (typeof value === 'string' ? native.symbol(value) : value);
    this.world = handleOf(abi.world);
    this.byte = handleOf(abi.byte);
    this.anySource = abi.anySource;
    this.sourceField = abi.sourceField;
    this.calls = declareCalls(library);

    this.calls.finalized(this.result);
    if (this.result[0] !== 0) throw new Error('MPI can start only once in a process. Run the job again.');
    this.calls.initialized(this.result);
    const status =
      this.result[0] !== 0
        ? this.calls.threadLevel(this.result)
        : this.calls.init(null, null, THREAD_SERIALIZED, this.result);
    if (status !== 0) throw new Error(`${path} could not start.`);
    this.allowsThreads = this.result[0] >= THREAD_SERIALIZED;
    this.check(this.calls.setErrorHandler(this.world, handleOf(abi.errorsReturn)));
    this.check(this.calls.rank(this.world, this.result));
    this.rank = this.result[0];
    this.check(this.calls.size(this.world, this.result));
    this.size = this.result[0];
  }

  /** From now on each call holds this lock. */
  guardWith(words: Int32Array, index: number): void {
    const guarded =
      (call: NativeFunction): NativeFunction =>
      (...args) => {
        lock(words, index);
        try {
          return call(...args);
        } finally {
          unlock(words, index);
        }
      };
    const calls = Object.entries(this.calls).map(([name, call]) => [name, guarded(call)]);
    this.calls = Object.fromEntries(calls);
  }

  /** The caller keeps the bytes alive and unchanged until the request is done. */
  startSend(to: number, bytes: Uint8Array): Slot {
    const request = this.takeSlot();
    this.check(this.calls.send(bytes, bytes.length, this.byte, to, Tag.link, this.world, request));
    return request;
  }

  /** Takes the next message of any rank off MPI's queue, so that a slow one from one rank hides none from another. */
  probe(): Arrival | undefined {
    const message = this.probeSlot;
    this.check(this.calls.probe(this.anySource, Tag.link, this.world, this.result, message, this.status));
    if (this.result[0] === 0) return undefined;
    this.probeSlot = this.takeSlot();
    this.check(this.calls.count(this.status, this.byte, this.result));
    return { from: this.status[this.sourceField], length: this.result[0], message };
  }

  startReceive({ length, message }: Arrival, into: Uint8Array): Slot {
    const request = this.takeSlot();
    this.check(this.calls.receive(into, length, this.byte, message, request));
    this.freeSlots.push(message);
    return request;
  }

  /** Once this gives true, the request must not be used again. */
  isDone(request: Slot): boolean {
    this.check(this.calls.test(request, this.result, this.status));
    if (this.result[0] === 0) return false;
    this.freeSlots.push(request);
    return true;
  }

  /** Blocks until every rank calls it. */
  finalize(): void {
    this.calls.finalize();
  }

  /** Has the launcher end every process of the job. */
  abort(exitCode: number): void {
    this.calls.abort(this.world, exitCode);
  }

  private takeSlot(): Slot {
    if (this.freeSlots.length === 0) {
      const buffer = new ArrayBuffer(SLOTS_PER_BUFFER * HANDLE_BYTES);
      for (let at = 0; at < buffer.byteLength; at += HANDLE_BYTES) {
        this.freeSlots.push(new Uint8Array(buffer, at, HANDLE_BYTES));
      }
    }
    return this.freeSlots.pop() as Slot;
  }

  private check(code: number): void {
    if (code === 0) return;
    const text = Buffer.alloc(ERROR_STRING_BYTES);
    this.calls.errorString(code, text, this.result);
    throw new MpiError(`MPI failed with ${text.toString('utf8', 0, this.result[0])}`);
  }
}

function declareCalls({ native, abi }: MpiLibrary) {
  const handle = abi.handleType;
  const declare = (name: string, ...parameters: string[]): NativeFunction => native.func(name, 'int', parameters);
  return {
    initialized: declare('MPI_Initialized', POINTER),
    finalized: declare('MPI_Finalized', POINTER),
    threadLevel: declare('MPI_Query_thread', POINTER),
    init: declare('MPI_Init_thread', POINTER, POINTER, 'int', POINTER),
    setErrorHandler: declare('MPI_Comm_set_errhandler', handle, handle),
    rank: declare('MPI_Comm_rank', handle, POINTER),
    size: declare('MPI_Comm_size', handle, POINTER),
    send: declare('MPI_Isend', POINTER, 'int', handle, 'int', 'int', handle, POINTER),
    probe: declare('MPI_Improbe', 'int', 'int', handle, POINTER, POINTER, POINTER),
    count: declare('MPI_Get_count', POINTER, handle, POINTER),
    receive: declare('MPI_Imrecv', POINTER, 'int', handle, POINTER, POINTER),
    test: declare('MPI_Test', POINTER, POINTER, POINTER),
    errorString: declare('MPI_Error_string', 'int', POINTER, POINTER),
    finalize: declare('MPI_Finalize'),
    abort: declare('MPI_Abort', handle, 'int'),
  };
}
