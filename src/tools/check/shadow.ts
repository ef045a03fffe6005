// The history of every element of an array, and what locks and atomics add to the order.
import type { AccessKind, Memory } from '../serial/memory.ts';
import { reportRace } from './findings.ts';
import { type Access, History } from './history.ts';
import { has, NO_STRANDS, type StrandSet, union } from './strand-set.ts';
import { currentStrand, follow, type Hold, mark, openHolds, type Strand } from './strands.ts';

const PAGE = 1024;

/** For each element, a point after the writes that a reader may rely on. */
type Published = Map<number, StrandSet>;

interface Guarded {
  readonly shadow: Shadow;
  readonly index: number;
  readonly access: Access;
}

const shadows = new WeakMap<object, Shadow>();
const guardedBy = new Map<Hold, Guarded[]>();
const lastHolds = new WeakMap<object, Hold>();

/** The buffer may be any: only that of a shared array has a shadow. */
export function shadowIn(buffer: object): Shadow | undefined {
  return shadows.get(buffer);
}

export function shadowOf(memory: Memory): Shadow {
  const { buffer } = memory.elements;
  return shadows.get(buffer) ?? (shadows.set(buffer, new Shadow(memory)).get(buffer) as Shadow);
}

export class Shadow {
  readonly memory: Memory;
  private readonly pages: (History[] | undefined)[];
  private readonly untouched = new History();
  private readonly byAtomics: Published = new Map();
  private readonly byMutex = new WeakMap<object, Published>();

  constructor(memory: Memory) {
    this.memory = memory;
    this.pages = new Array(Math.ceil(memory.elements.length / PAGE));
  }

  /** A `blind` read cannot change what its task does next, so it does not rely on the write that it sees. */
  access(index: number, site: string, kind: AccessKind, isBlind: boolean): void {
    const strand = currentStrand();
    if (strand.holds.length > 0 || kind === 'atomic') this.synchronise(index, site, kind, isBlind);
    else this.record(index, strand, site, kind);
  }

  accessRange(lo: number, hi: number, site: string, kind: AccessKind, isBlind: boolean): void {
    for (let index = lo; index < hi; index++) {
      // Nothing can follow a `free`, so it leaves untouched pages alone.
      if (kind === 'free' && this.pages[Math.floor(index / PAGE)] === undefined) index += PAGE - 1;
      else this.access(index, site, kind, isBlind);
    }
  }

  /** Gives false if the history has such an access already. */
  record(index: number, strand: Strand, site: string, kind: AccessKind): boolean {
    const number = Math.floor(index / PAGE);
    const page = this.pages[number] ?? this.addPage(number);
    const slot = index - number * PAGE;
    const history = page[slot];
    const next = history.knownAfter(strand, site, kind) ?? this.search(history, index, { strand, site, kind });
    if (next === history) return false;
    page[slot] = next;
    return true;
  }

  publish(mutex: object, index: number, reached: StrandSet): void {
    const published = this.byMutex.get(mutex) ?? new Map();
    this.byMutex.set(mutex, published.set(index, union(published.get(index) ?? NO_STRANDS, reached)));
  }

  private search(history: History, index: number, access: Access): History {
    return history.after(access, (earlier, later) => reportRace(this.memory, index, earlier, later));
  }

  private addPage(number: number): History[] {
    const page = new Array(Math.min(PAGE, this.memory.elements.length - number * PAGE)).fill(this.untouched);
    this.pages[number] = page;
    return page;
  }

  private synchronise(index: number, site: string, kind: AccessKind, isBlind: boolean): void {
    if (!isBlind && kind === 'atomic') follow(this.byAtomics.get(index));
    if (!isBlind && kind === 'read') {
      for (const { mutex } of currentStrand().holds) follow(this.byMutex.get(mutex)?.get(index));
    }
    const strand = currentStrand();
    if (this.record(index, strand, site, kind)) {
      for (const hold of strand.holds)
        guardedBy.get(hold)?.push({ shadow: this, index, access: { strand, site, kind } });
    }
    if (kind === 'atomic') this.byAtomics.set(index, union(this.byAtomics.get(index) ?? NO_STRANDS, mark()));
  }
}

export function locked(mutex: object): void {
  // A lock that must follow another must follow its unlock too.
  const last = lastHolds.get(mutex);
  if (last !== undefined && has(mark(), last.lockedBy)) follow(last.unlocked);
  const hold: Hold = { mutex, lockedBy: currentStrand().id, unlocked: undefined };
  mark();
  openHolds.set(mutex, hold);
  guardedBy.set(hold, []);
}

export function unlocked(mutex: object): void {
  const hold = openHolds.get(mutex) as Hold;
  const reached = mark();
  hold.unlocked = reached;
  for (const { shadow, index, access } of guardedBy.get(hold) ?? []) {
    const { strand, site, kind } = access;
    if (!has(reached, strand.id)) {
      // It ran during the hold, but the unlock did not wait for it, so the mutex does not guard it.
      const holds = strand.holds.filter((other) => other.unlocked === undefined || has(other.unlocked, strand.id));
      shadow.record(index, { ...strand, holds }, site, kind);
    } else if (kind !== 'read') shadow.publish(mutex, index, reached);
  }
  openHolds.delete(mutex);
  guardedBy.delete(hold);
  lastHolds.set(mutex, hold);
}
