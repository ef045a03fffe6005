import assert from 'node:assert/strict';
import { expect, test } from 'vitest';
import { BOTTOM, Deque, TOP } from '../../src/deque/deque.ts';
import { explore, watch } from './explore.ts';

/** The word that says where the next ring goes. Rings come after the deque. */
const RING_FRONTIER = Deque.WORDS;
const LAST_INDEX = 2 ** 31 - 1;

function dequeOver(words, Type) {
  const allocateFixture = (bytes) => {
    const start = words[RING_FRONTIER];
    words[RING_FRONTIER] = start + bytes;
    return start;
  };
  return new Type({ words, allocateFixture }, 0, 2);
}

/** `owner` is a string of pushes (+) and pops (-). Each thief steals the given number of times. */
function exploreHistory({ held, owner, thieves, start = 0 }, Type = Deque) {
  const words = new Int32Array(new SharedArrayBuffer(4 * (Deque.WORDS + 32)));
  words[RING_FRONTIER] = 4 * (RING_FRONTIER + 1);
  words[TOP] = words[BOTTOM] = start;
  const plain = dequeOver(words, Deque);
  for (let item = 1; item <= held; item++) plain.push(item);
  const deque = dequeOver(watch(words), Type);
  const own = () => {
    let item = held;
    return [...owner].map((action) => (action === '+' ? deque.push(++item) : deque.pop()) ?? 0);
  };
  const steal = (times) => () => Array.from({ length: times }, () => deque.steal());
  return explore({
    buffers: [words.buffer],
    threads: [own, ...thieves.map(steal)],
    check([popped, ...loot]) {
      const left = Array.from({ length: plain.size() }, () => plain.steal());
      checkHistory({ held, owner }, popped, loot, left);
    },
  });
}

function checkHistory({ held, owner }, popped, loot, left) {
  const stolen = loot.flat().filter(Boolean);
  const unpopped = Array.from({ length: held }, (_, index) => index + 1);
  let pushed = held;
  for (const [index, action] of [...owner].entries()) {
    if (action === '+') unpopped.push(++pushed);
    else if (popped[index] !== 0) assert.equal(popped[index], unpopped.pop(), 'a pop missed the newest item');
    else
      assert(
        unpopped.every((item) => stolen.includes(item)),
        'a pop found nothing in a deque that held something',
      );
  }
  assert.deepEqual([...stolen.toSorted(), ...left], unpopped, 'an item was lost, taken twice or out of turn');
  for (const items of loot) {
    assert.deepEqual(items.filter(Boolean), items.filter(Boolean).toSorted(), 'a thief got a newer item first');
    assert(!items.includes(0) || left.every((item) => item > held), 'a steal missed an item that was always there');
  }
}

const ownerScripts = (length) =>
  length === 0 ? [''] : ownerScripts(length - 1).flatMap((script) => [`${script}+`, `${script}-`]);

test.each([0, 1, 2])('every four actions of the owner against two steals, from %i items in a ring of two', (held) => {
  for (const owner of ownerScripts(4)) {
    expect(exploreHistory({ held, owner, thieves: [2], start: LAST_INDEX - 1 }).ends).toBeGreaterThan(0);
  }
});

test.each([
  ['the last item', { held: 1, owner: '-', thieves: [1, 1] }],
  ['the last two items', { held: 2, owner: '--', thieves: [1, 1] }],
  ['a slot that is used again', { held: 1, owner: '-++', thieves: [1, 1] }],
  ['a ring that grows', { held: 2, owner: '+-', thieves: [1, 1] }],
  ['a ring that grows as the indices wrap', { held: 2, owner: '+-', thieves: [1, 1], start: LAST_INDEX }],
  ['indices that pass zero', { held: 2, owner: '+--', thieves: [2], start: -2 }],
  ['a ring that grows twice', { held: 2, owner: '++++-', thieves: [2] }],
])('the owner and the thieves race for %s', (_, history) => {
  expect(exploreHistory(history).ends).toBeGreaterThan(1);
});

test('a pop that takes the last item without a race is caught', () => {
  class Careless extends Deque {
    pop() {
      if (this.size() === 0) return 0;
      const last = --this.words[BOTTOM];
      return this.itemAt(last);
    }
  }
  expect(() => exploreHistory({ held: 1, owner: '-', thieves: [1] }, Careless)).toThrow('taken twice');
});

test('a steal that reads its item after winning it is caught', () => {
  class Late extends Deque {
    steal() {
      const top = Atomics.load(this.words, TOP);
      return this.holds(top) && Atomics.compareExchange(this.words, TOP, top, top + 1) === top ? this.itemAt(top) : 0;
    }
  }
  expect(() => exploreHistory({ held: 2, owner: '+', thieves: [1] }, Late)).toThrow('taken twice');
});
