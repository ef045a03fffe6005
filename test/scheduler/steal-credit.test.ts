import { expect, test } from 'vitest';
import { StealCredit } from '../../src/scheduler/remote/remote-policy.ts';

/** The share of its time that a thief spends waiting, if each steal has that round trip and brings that much work. */
function shareOfWaiting(roundTrip, work) {
  const credit = new StealCredit(0);
  let [now, waited] = [0, 0];
  for (let steal = 0; steal < 1000; steal++) {
    credit.chargeSteal(roundTrip);
    now += roundTrip + work;
    const delay = credit.delay(now, work);
    now += delay;
    waited += delay;
  }
  return waited / now;
}

test('a node whose steals bring more work than they cost never waits', () => {
  expect([shareOfWaiting(1, 10), shareOfWaiting(0.02, 0.2), shareOfWaiting(500, 20)]).toEqual([0, 0, 0]);
});

test('one whose steals bring less mostly waits', () => {
  expect(shareOfWaiting(1, 0.2)).toBeGreaterThan(0.95);
});
