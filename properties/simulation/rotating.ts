// A generated program is over before a worker's lanes would take turns.
import { Turns } from '../../src/scheduler/turns/turns.ts';
import { currentThread } from '../../src/thread/thread.ts';

const CHANCE = 0.3;

const { isTurnOver } = Turns.prototype;

function isOverOften() {
  return isTurnOver.call(this) || (this.lanes.isMixed && currentThread().random() < CHANCE);
}

export function rotateOften(isOn: boolean): void {
  Turns.prototype.isTurnOver = isOn ? isOverOften : isTurnOver;
}
