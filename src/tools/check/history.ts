// The accesses to one element that a later access could race with. See ../README.md.
import type { AccessKind } from '../serial/memory.ts';
import { hasRun } from './strand-set.ts';
import { areParallel, excludeEachOther, holdsNoMoreThan, precedes, type Strand } from './strands.ts';

export interface Access {
  readonly strand: Strand;
  readonly site: string;
  readonly kind: AccessKind;
}

/** The newest of a list of accesses with the same effect, under the same mutexes. */
interface Group extends Access {
  readonly older: Group | undefined;
  /** The range of the strand numbers in the list. */
  readonly firstId: number;
  readonly lastId: number;
}

export type RaceListener = (earlier: Access, later: Access) => void;

/** It never changes, so the elements that were treated alike share one. */
export class History {
  /** The group of the latest access comes first. */
  private readonly groups: readonly Group[];
  private readonly latest: Access | undefined;
  /** What the last access made of it. The next element of a range needs the same. */
  private successor: History | undefined = undefined;

  constructor(groups: readonly Group[] = []) {
    this.groups = groups;
    this.latest = groups[0];
  }

  /** The history after this access, if that is known without a search for races. */
  knownAfter(strand: Strand, site: string, kind: AccessKind): History | undefined {
    const { latest, successor } = this;
    if (latest?.strand === strand && (latest.kind === kind || (latest.kind === 'write' && kind === 'read')))
      return this;
    const made = successor?.latest;
    return made?.strand === strand && made.site === site && made.kind === kind ? successor : undefined;
  }

  after(access: Access, onRace: RaceListener): History {
    const { strand, site, kind } = access;
    const groups: Group[] = [access as Group];
    let older: Group | undefined;
    let hasRaced = false;
    for (const group of this.groups) {
      const isReplaced = standsFor(access, group);
      const races = conflict(kind, group.kind) && findRaces(group, access, isReplaced, onRace);
      hasRaced ||= races;
      // A list that is known to race is dropped, or many racing tasks would take quadratic time.
      let kept = races && isReplaced ? undefined : group;
      while (isReplaced && kept !== undefined && precedes(kept.strand, strand)) kept = kept.older;
      if (isReplaced && standsFor(group, access) && older === undefined) older = kept;
      else if (kept !== undefined) groups.push(kept);
    }
    const { id } = strand;
    const firstId = Math.min(id, older?.firstId ?? id);
    groups[0] = { strand, site, kind, older, firstId, lastId: Math.max(id, older?.lastId ?? id) };
    const next = new History(groups);
    if (!hasRaced) this.successor = next;
    return next;
  }
}

function conflict(a: AccessKind, b: AccessKind): boolean {
  return a !== b || (a !== 'read' && a !== 'atomic');
}

/** Whether all that races with `other` also races with `access`, provided that `access` comes after it. */
function standsFor(access: Access, other: Access): boolean {
  return (
    (access.kind === other.kind || conflict(access.kind, access.kind)) && holdsNoMoreThan(access.strand, other.strand)
  );
}

function findRaces(group: Group, access: Access, wantsAll: boolean, onRace: RaceListener): boolean {
  const { strand } = access;
  if (group.older !== undefined && hasRun(strand.before, group.firstId, group.lastId)) return false;
  let races = false;
  // Holds of a mutex follow one another, so beyond the first access of an earlier hold there are only such.
  for (let at: Group | undefined = group; at !== undefined && !excludeEachOther(at.strand, strand); at = at.older) {
    if (!areParallel(at.strand, strand)) continue;
    onRace(at, access);
    races = true;
    if (!wantsAll) break;
  }
  return races;
}
