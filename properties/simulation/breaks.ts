// Ways to break the shipped protocol, to show that the checks can fail. Each replaces one method.
import { Differ } from '../../src/dsm/diffs/differ.ts';
import { DirectWrite } from '../../src/dsm/direct/direct-write.ts';
import { Feeder } from '../../src/dsm/direct/feeder.ts';
import { WorkerFences } from '../../src/dsm/direct/quick-fences.ts';
import { Announcer } from '../../src/dsm/service/announcer.ts';
import { Directory } from '../../src/dsm/service/core/directory.ts';
import { PageFences } from '../../src/dsm/service/core/fences.ts';
import { Writer } from '../../src/dsm/service/core/writer.ts';
import { Feeds } from '../../src/dsm/service/feeds.ts';
import { Relays } from '../../src/dsm/service/relays.ts';
import { TeamHelper } from '../../src/loops/team/helper.ts';
import { Roster } from '../../src/loops/team/roster.ts';
import { Sequencer } from '../../src/net/direct/sequencer.ts';
import { Gateway } from '../../src/net/gateway.ts';
import { FENCED, readMessage } from '../../src/net/message.ts';
import { Dealer } from '../../src/scheduler/dealing/dealer.ts';
import { Cells } from '../../src/scheduler/joins/cells.ts';
import { ARM_LIFELINE, OUTCOME, RUN_ERRAND, RUN_HERE, SETTLE_CELL, STOLEN } from '../../src/scheduler/messages.ts';
import { wordAt } from '../../src/shared/layout.ts';
import { NodeMemory } from '../../src/shared/node-memory.ts';
import { ARRIVALS, TOKEN } from '../../src/sync/messages.ts';

/** Gives a function that breaks the method, which gives one that mends it. */
function replacing(type, name: string, replacement) {
  const original = type.prototype[name];
  if (typeof original !== 'function') throw new Error(`${type.name} has no method ${name} to break.`);
  return () => {
    type.prototype[name] = function (...args) {
      return replacement.call(this, original.bind(this), ...args);
    };
    return () => Object.assign(type.prototype, { [name]: original });
  };
}

const FLAGS_BYTE = 3;

const isOneOf = (kinds, { kind }) => kinds.some(({ id }) => id === kind);

const flippingRelease = (...kinds) =>
  replacing(Gateway, 'transmit', (transmit, header, parts) =>
    transmit(isOneOf(kinds, header) ? { ...header, flags: header.flags ^ FENCED } : header, parts),
  );

const withoutAcquire = (...kinds) =>
  replacing(Gateway, 'admit', (admit, from, packet) => {
    const message = readMessage(packet, 0);
    if (isOneOf(kinds, message)) packet[FLAGS_BYTE] &= ~FENCED;
    admit(from, packet);
  });

const WRONG_READ = /^(Not DAG consistent|Not the serial result|Stale after an acquire)/;

export const BREAKS: Record<string, [apply: () => () => void, caughtAs: RegExp]> = {
  'no release at a steal': [flippingRelease(STOLEN), WRONG_READ],
  'no acquire at a steal': [withoutAcquire(STOLEN), WRONG_READ],
  'no release at spawnAt': [flippingRelease(RUN_HERE), WRONG_READ],
  'no release where a child ends': [flippingRelease(SETTLE_CELL, OUTCOME), WRONG_READ],
  'no acquire at a join': [withoutAcquire(SETTLE_CELL, OUTCOME), WRONG_READ],
  'no acquire with a lock': [withoutAcquire(TOKEN), WRONG_READ],
  'no release at a barrier': [flippingRelease(ARRIVALS), WRONG_READ],
  "keeping another node's single-writer page": [
    replacing(Directory, 'mayKeep', (mayKeep, segment, page, ...rest) => {
      const hasOneWriter = segment.sharing.get(page)?.writers.length === 1;
      return mayKeep(segment, page, ...rest) || hasOneWriter;
    }),
    WRONG_READ,
  ],
  'a missed class notice': [replacing(Directory, 'heed', () => {}), WRONG_READ],
  'bytes sent ahead that are dropped': [replacing(Feeds, 'takePage', () => {}), WRONG_READ],
  'packets that are handled as they arrive': [
    replacing(Sequencer, 'add', function (_, from, packet) {
      this.words.noteHandled(from, this.words.nextToHandle(from));
      this.pass(from, packet);
    }),
    WRONG_READ,
  ],
  "a worker's acquire that drops nothing": [replacing(WorkerFences, 'mayAcquire', () => true), WRONG_READ],
  'a fed patch that is dropped': [
    replacing(Feeder, 'takePatch', (takePatch, _table, ...rest) => takePatch(undefined, ...rest)),
    WRONG_READ,
  ],
  'a feed that undoes the patch which it crossed': [replacing(Feeder, 'hasCrossedPatch', () => false), WRONG_READ],
  'no acquire with an errand': [withoutAcquire(RUN_ERRAND), WRONG_READ],
  'a release that does not wait for new arrays': [replacing(Announcer, 'after', (_, release) => release), /freed/],
  "a worker's write view beside a fetch": [replacing(DirectWrite, 'isPlain', () => true), WRONG_READ],
  'relayed bytes of an older version': [
    replacing(Relays, 'nameOf', (nameOf, segment, queries) => nameOf({ moves: segment.moves, versions: [] }, queries)),
    WRONG_READ,
  ],
  'word-sized diffs': [
    replacing(Differ, 'diff', (diff, source, twin, onRun) =>
      diff(source, twin, (from, to) => onRun(from & ~3, Math.min(twin.length, (to + 3) & ~3))),
    ),
    WRONG_READ,
  ],
  'an open view that is not refreshed': [
    replacing(PageFences, 'invalidate', (invalidate, ...args) => invalidate(...args) && []),
    WRONG_READ,
  ],
  'an eviction that does not write back': [
    replacing(Writer, 'send', (send, segment, pages, pinned, isEviction) =>
      send(segment, isEviction ? [] : pages, pinned, isEviction),
    ),
    WRONG_READ,
  ],
  'a fence with no edge': [flippingRelease(ARM_LIFELINE), /with no edge/],
  'a lost wake-up': [replacing(NodeMemory, 'wakeOneWorker', () => true), /^Deadlock/],
  'a chunk that is claimed twice': [
    replacing(Roster, 'claimRest', (claimRest, share) => {
      const [first, end] = claimRest(share);
      return [Math.max(0, first - 1), end];
    }),
    WRONG_READ,
  ],
  'a leader that does not wait for its helpers': [
    replacing(Roster, 'closeVacantSeat', (close, member) => Math.max(0, close(member))),
    /^(Outlived its loop|Not the serial result)/,
  ],
  "a helper that keeps the last run's values": [
    replacing(TeamHelper, 'learnLoop', (learnLoop, assignment) => assignment.member ?? learnLoop(assignment)),
    WRONG_READ,
  ],
  'a report that hides the one before': [
    replacing(Roster, 'leaveSeat', function (leaveSeat, member, report) {
      const cell = leaveSeat(member, report);
      if (report !== 0) this.words[wordAt(report)] = 0;
      return cell;
    }),
    /^(Not the serial result|Left behind)/,
  ],
  'a helper that misses the cell in its seat': [
    replacing(Roster, 'leaveSeat', (leaveSeat, member, report) => leaveSeat(member, report) && 0),
    /^Deadlock/,
  ],
  'cards that stay out after their loop': [replacing(Dealer, 'gather', () => {}), /^(Deadlock|Outlived its loop)/],
  'a taken card that is not waited for': [
    replacing(Dealer, 'adopt', (_, child) => child.resolve(undefined)),
    /^(Outlived its loop|Not the serial result)/,
  ],
  'a result that is never freed': [replacing(Cells, 'free', () => {}), /^Left behind/],
};
