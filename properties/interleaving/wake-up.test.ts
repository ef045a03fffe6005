import assert from 'node:assert/strict';
import { expect, test } from 'vitest';
import { Doorbell } from '../../src/shared/doorbell.ts';
import { lock, unlock } from '../../src/shared/lock.ts';
import { Mailbox } from '../../src/shared/mailbox.ts';
import { NodeMemory } from '../../src/shared/node-memory.ts';
import { FIRST_WORKER } from '../../src/shared/threads.ts';
import { BLOCKED, explore, watch } from './explore.ts';

const [SLEEPERS, WORK, MAILBOX, FIRST_BELL, FIRST_LETTER] = [0, 1, 2, 3, 6];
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
