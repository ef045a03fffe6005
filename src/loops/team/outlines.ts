// A loop reaches its helpers in two parts. The outline is the same each time that the loop is repeated, so it is stored
// and decoded once. The values are what its functions captured this time, and then its items.
import type { Future } from '../../base/future.ts';
import { asSmallInteger } from '../../base/small-integers.ts';
import { type Definition, Lifted } from '../../coroutine/definition.ts';
import type { Pointer } from '../../shared/heap.ts';
import { FOR_GOOD, loadList, storeList } from '../../thread/stored-list.ts';
import type { Thread } from '../../thread/thread.ts';
import { Bound, definitionOfBody, type Gather, type Loop } from '../loop.ts';

type Names = readonly string[] | undefined;
/** A body with no names is a task. */
export type Outline = [
  caller: string,
  gather: Gather,
  body: Definition,
  names: Names,
  combine: Definition | undefined,
  names: Names,
];

/** The outlines that one worker has stored or loaded. There are no more than there are loops in the source. */
export class Outlines {
  private readonly thread: Thread;
  private readonly stored = new Map<Definition, { outline: Outline; pointer: Pointer }[]>();
  private readonly loaded = new Map<Pointer, Future<Outline>>();

  constructor(thread: Thread) {
    this.thread = thread;
  }

  /** Gives 0 if it cannot be stored. */
  store(loop: Loop): Pointer {
    const definition = definitionOfBody(loop);
    const known = this.stored.get(definition) ?? [];
    for (const { outline, pointer } of known) if (fitsOutline(outline, loop)) return pointer;
    const outline = outlineOf(loop);
    const pointer = storeList(this.thread.memory.heap, outline, FOR_GOOD);
    if (pointer !== 0) this.stored.set(definition, [...known, { outline, pointer }]);
    return pointer;
  }

  load(pointer: Pointer): Future<Outline> {
    let outline = this.loaded.get(pointer);
    if (outline === undefined) {
      outline = loadList(this.thread, pointer) as Future<Outline>;
      this.loaded.set(pointer, outline);
    }
    return outline;
  }
}

export function outlineOf(loop: Loop): Outline {
  const { caller, gather, body, combine } = loop;
  const names = body instanceof Lifted ? body.names : undefined;
  return [caller, gather, definitionOfBody(loop), names, combine?.definition, combine?.names];
}

/** For an outline with the loop's body. */
export function fitsOutline(outline: Outline, { caller, gather, combine }: Loop): boolean {
  return outline[0] === caller && outline[1] === gather && outline[4] === combine?.definition;
}

export function valuesOf({ body, combine }: Loop, items: readonly unknown[] | undefined): readonly unknown[] {
  const captured = body instanceof Lifted ? body.captured : body instanceof Bound ? body.shared : [];
  return combine === undefined && items === undefined
    ? captured
    : captured.concat(combine?.captured ?? [], items ?? []);
}

export function loopFrom(
  outline: Outline,
  values: unknown[],
  { lo, hi, grain }: Pick<Loop, 'lo' | 'hi' | 'grain'>,
): { loop: Loop; items: unknown[] | undefined } {
  const [caller, gather, body, bodyNames, combine, combineNames = []] = outline;
  const afterBody = bodyNames?.length ?? 0;
  const afterCombine = afterBody + combineNames.length;
  const loop = {
    caller,
    lo: asSmallInteger(lo),
    hi: asSmallInteger(hi),
    grain: asSmallInteger(grain),
    body: bodyNames === undefined ? body : new Lifted(body, values.slice(0, afterBody), bodyNames),
    gather,
    combine: combine && new Lifted(combine, values.slice(afterBody, afterCombine), combineNames),
  };
  return { loop, items: values.length > afterCombine ? values.slice(afterCombine) : undefined };
}
