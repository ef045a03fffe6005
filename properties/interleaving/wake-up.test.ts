import assert from 'node:assert/strict';
import { expect, test } from 'vitest';
import { Inbox } from '../../src/scheduler/stealing/inbox.ts';
import { Doorbell } from '../../src/shared/doorbell.ts';
import { lock, unlock } from '../../src/shared/lock.ts';
import { Mailbox } from '../../src/shared/mailbox.ts';
import { NodeMemory } from '../../src/shared/node-memory.ts';
import { FIRST_WORKER } from '../../src/shared/threads.ts';
import { BLOCKED, explore, watch } from './explore.ts';

const [SLEEPERS, WORK, MAILBOX, FIRST_BELL, FIRST_IS_BUSY, FIRST_LETTER] = [0, 1, 2, 3, 5, 6];
const FOR_EVER = Number.POSITIVE_INFINITY;

const sharedWords = () => watch(new Int32Array(new SharedArrayBuffer(48)));

/** The shipped ways to wake threads, over just the words that they use. */
function nodeOver(words, workers) {
  const bells = Array.from({ length: workers }, (_, worker) => new Doorbell(words, FIRST_BELL + worker, SLEEPERS));
  const doorbells = [...new Array(FIRST_WORKER), ...bells];
  return Object.setPrototypeOf(
    { doorbells, heap: { words }, layout: { sleepingWorkers: SLEEPERS } },
    NodeMemory.prototype,
  );
}

function sleepUnless(bell, hasWork) {
  bell.prepare();
  if (hasWork()) bell.cancel();
  else bell.wait(FOR_EVER);
}

function exploreMail(sleep) {
  const words = sharedWords();
  const bell = () => new Doorbell(words, FIRST_BELL, SLEEPERS);
  const send = (letter) => () => {
    new Mailbox(words, MAILBOX).push(4 * (FIRST_LETTER + letter));
    bell().ring();
  };
  const receive = () => {
    const mailbox = new Mailbox(words, MAILBOX);
    const letters = [];
    while (letters.length < 2) {
      if (!mailbox.collect()) sleep(bell(), () => !mailbox.isEmpty());
      else letters.push(mailbox.shift() / 4 - FIRST_LETTER);
    }
    return letters.sort();
  };
  return explore({
    buffers: [words.buffer],
    threads: [receive, send(0), send(1)],
    check([letters]) {
      assert.notEqual(letters, BLOCKED, 'a wake-up was lost');
      assert.deepEqual([letters, words[SLEEPERS]], [[0, 1], 0]);
    },
  });
}

test('a sleeper gets the letters of two senders, once each', () => {
  expect(exploreMail(sleepUnless).states).toBeGreaterThan(1000);
});

test('a sleeper that does not look again after preparing is caught', () => {
  expect(() => exploreMail((bell) => sleepUnless(bell, () => false))).toThrow('a wake-up was lost');
});

test('new work finds one of two workers, also while mail wakes one of them', () => {
  const words = sharedWords();
  const work = (worker) => () => {
    const bell = nodeOver(words, 2).doorbell(FIRST_WORKER + worker);
    sleepUnless(bell, () => Atomics.load(words, WORK) !== 0);
    return Atomics.load(words, WORK) !== 0;
  };
  const offer = () => {
    Atomics.store(words, WORK, 1);
    nodeOver(words, 2).wakeOneWorker();
  };
  const mail = () => void nodeOver(words, 2).doorbell(FIRST_WORKER).ring();
  const { ends } = explore({
    buffers: [words.buffer],
    threads: [work(0), work(1), offer, mail],
    check([first, second]) {
      assert(first === true || second === true || ![first, second].includes(BLOCKED), 'a wake-up was lost');
      assert.equal(words[SLEEPERS], [first, second].filter((result) => result === BLOCKED).length);
    },
  });
  expect(ends).toBeGreaterThan(3);
});

/** The first worker is woken ahead of a parcel. It sleeps again, or turns to other work and passes on what it sees. */
function exploreCallAhead(turnsToOtherWork, isIdle) {
  const words = sharedWords();
  const hasWork = () => Atomics.load(words, WORK) !== 0;
  const work = (worker) => () => {
    const memory = nodeOver(words, 2);
    for (let wakings = 0; !hasWork(); wakings++) {
      if (worker === 0 && wakings > 0 && turnsToOtherWork) {
        Atomics.store(words, FIRST_IS_BUSY, 1);
        if (hasWork()) memory.wakeOneWorker();
        return false;
      }
      sleepUnless(memory.doorbell(FIRST_WORKER + worker), hasWork);
    }
    return true;
  };
  const launch = () => {
    const board = { hasSearchers: false, tellSearchers: () => false, isIdle: (worker) => isIdle(words, worker) };
    const inbox = new Inbox({ memory: nodeOver(words, 2), settings: { nodes: 1 } }, board);
    inbox.callAhead();
    Atomics.store(words, WORK, 1);
    inbox.announce();
  };
  return explore({
    buffers: [words.buffer],
    threads: [work(0), work(1), launch],
    check: ([first, second]) => assert(first === true || second === true, 'a wake-up was lost'),
  });
}

const looksIdle = (words, worker) => worker > 0 || Atomics.load(words, FIRST_IS_BUSY) === 0;

test.each([false, true])('a parcel finds a worker after a call ahead (other work: %s)', (turnsToOtherWork) => {
  expect(exploreCallAhead(turnsToOtherWork, looksIdle).ends).toBeGreaterThan(1);
});

test('counting on a called worker that has become busy is caught', () => {
  expect(() => exploreCallAhead(true, () => true)).toThrow('a wake-up was lost');
});

function exploreCounter(take, give) {
  const words = new Int32Array(new SharedArrayBuffer(12));
  const count = () => {
    take(words, 0);
    const before = words[1];
    Atomics.add(words, 2, 1);
    words[1] = before + 1;
    give(words, 0);
  };
  const check = (results) => assert.deepEqual([words[1], results.includes(BLOCKED)], [2, false], 'a count was lost');
  return explore({ buffers: [words.buffer], threads: [count, count], unwatched: true, check });
}

test('the lock lets one thread in at a time', () => {
  expect(exploreCounter(lock, unlock).ends).toBeGreaterThan(0);
  const nothing = () => {};
  expect(() => exploreCounter(nothing, nothing)).toThrow('a count was lost');
});
