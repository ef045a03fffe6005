// A generated program is over before a worker's lanes would take turns, and has nothing dear enough for offers to be taken back
// or for a thief to rest.
import { Backlog } from '../../src/scheduler/stealing/backlog.ts';
import { Takings } from '../../src/scheduler/stealing/takings.ts';
import { Turns } from '../../src/scheduler/turns/turns.ts';
import { currentThread } from '../../src/thread/thread.ts';

const CHANCE = 0.3;
const LOOKS_BETWEEN_RESTS = 7;

const { isTurnOver } = Turns.prototype;
const { offerOldest } = Backlog.prototype;
const resting = Object.getOwnPropertyDescriptor(Takings.prototype, 'isResting') as PropertyDescriptor;
const restingNowAndThen = {
  get() {
    this.looks = (this.looks ?? 0) + 1;
    return this.looks % LOOKS_BETWEEN_RESTS === 0;
  },
};

function isOverOften() {
  return isTurnOver.call(this) || (this.backlog.isOutOfOrder && currentThread().random() < CHANCE);
}

function offerAfterSecondThoughts() {
  const { random } = currentThread();
  if (random() < CHANCE) this.reconsider(Math.floor(random() * this.size));
  return offerOldest.call(this);
}

export function stirBacklogs(isOn: boolean): void {
  Turns.prototype.isTurnOver = isOn ? isOverOften : isTurnOver;
  Object.defineProperty(Takings.prototype, 'isResting', isOn ? restingNowAndThen : resting);
  Backlog.prototype.offerOldest = isOn ? offerAfterSecondThoughts : offerOldest;
}
