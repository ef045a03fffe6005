import assert from 'node:assert/strict';
import { expect, test } from 'vitest';
import { NO_CHUNK, Roster, STILL_SEATED } from '../../src/loops/team/roster.ts';
import { attachCell, OPEN, readResult, stateOf, writeCard, writeResult } from '../../src/scheduler/dealing/card.ts';
import { LINE_WORDS } from '../../src/shared/layout.ts';
import { explore, watch } from './explore.ts';

const CELL = 8;
const REPORT = 16;
const BLOCK = 32;

/** Gives a heap of one block, and the same watched. */
function heaps() {
  const buffer = new SharedArrayBuffer(BLOCK + 4 * 3 * LINE_WORDS);
  const heap = { words: new Int32Array(buffer), doubles: new Float64Array(buffer), tryToAllocate: () => BLOCK };
  return [heap, { words: watch(heap.words), doubles: watch(heap.doubles) }];
}

function claimAll(roster, ownShare) {
  const chunks = [];
  for (const share of [ownShare, 1 - ownShare]) {
    for (let chunk = roster.claim(share); chunk !== NO_CHUNK; chunk = roster.claim(share)) chunks.push(chunk);
  }
  return chunks;
}

function help(roster) {
  if (!roster.takeSeat(1)) return { chunks: [] };
  const chunks = claimAll(roster, 1);
  return { chunks, wasSeated: true, cell: roster.leaveSeat(1, REPORT) };
}

function closeSeat(roster) {
  for (;;) {
    const report = roster.closeVacantSeat(1);
    if (report !== STILL_SEATED) return { report, cell: 0 };
    const earlier = roster.closeTakenSeat(1, CELL);
    if (earlier !== undefined) return { report: earlier, cell: CELL };
  }
}

const LEADERS = {
  'runs to the end': (roster) => claimAll(roster, 0),
  'stops after one chunk': (roster) => [
    ...[roster.claim(0)].filter((chunk) => chunk !== NO_CHUNK),
    ...[0, 1].flatMap((share) => {
      const [first, end] = roster.claimRest(share);
      return Array.from({ length: end - first }, (_, index) => first + index);
    }),
  ],
};

function exploreTeam(lead, Type = Roster) {
  const [heap, watched] = heaps();
  Roster.create(heap, 2).write({ lo: 0, hi: 3, grain: 1, chunk: 1, rootId: 0, depth: 0, outline: 0, values: 0 });
  const roster = new Type(watched, BLOCK, 2);
  const leader = () => {
    roster.open();
    return { chunks: lead(roster), ...closeSeat(roster) };
  };
  return explore({
    buffers: [heap.words.buffer],
    threads: [leader, () => help(roster)],
    check([led, helped]) {
      assert.deepEqual([...led.chunks, ...helped.chunks].sort(), [0, 1, 2], 'a chunk was lost or run twice');
      assert.equal(led.cell, helped.cell ?? 0, 'the two disagree on the cell');
      assert.equal(led.report, helped.wasSeated && led.cell === 0 ? REPORT : 0, 'a report was lost');
    },
  });
}

test.each(Object.keys(LEADERS))('a helper comes and goes while the leader %s', (name) => {
  expect(exploreTeam(LEADERS[name]).ends).toBeGreaterThan(5);
});

test('a claim that is not atomic is caught', () => {
  class Careless extends Roster {
    claim(share) {
      const next = this.firstLine + share * LINE_WORDS;
      return this.words[next] < this.words[next + 2] ? this.words[next]++ : NO_CHUNK;
    }
  }
  expect(() => exploreTeam(LEADERS['runs to the end'], Careless)).toThrow('run twice');
});

test("a card gets either its taker's result or its dealer's cell, and both know which", () => {
  const [heap, watched] = heaps();
  const card = writeCard({ memory: { heap } }, 0, 0, 0, 0);
  const { ends } = explore({
    buffers: [heap.words.buffer],
    threads: [() => attachCell(watched, card, CELL), () => writeResult(watched, card, 2.5)],
    check([stateBefore, isWritten]) {
      assert.equal(isWritten, stateBefore !== OPEN);
      if (isWritten) assert.equal(readResult(heap, card, stateBefore), 2.5);
      else assert.equal(stateOf(heap, card), CELL);
    },
  });
  expect(ends).toBeGreaterThan(1);
});
