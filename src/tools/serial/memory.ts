import type { ElementType, StoredOptions } from '../../dsm/shape.ts';
import type { Elements } from '../../dsm/types.ts';
import type { Call } from './call.ts';

/** What one `alloc` made. */
export interface Memory {
  /** Such as `Float64Array(100)`. */
  readonly name: string;
  readonly options: StoredOptions | undefined;
  readonly site: string;
  readonly type: ElementType;
  readonly elements: Elements;
  isFreed: boolean;
}

export interface View {
  readonly memory: Memory;
  readonly mode: 'read' | 'write' | 'update';
  /** The index in the memory of its element 0. */
  readonly start: number;
  readonly elements: Elements;
  readonly opener: Call;
}

/** `open` is the opening of a `write` view. It and `free` count as writes. */
export type AccessKind = 'read' | 'write' | 'atomic' | 'open' | 'free';
