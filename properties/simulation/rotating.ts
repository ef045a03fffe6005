// A generated program is over before a worker's lanes would take turns.
import { Slices } from '../../src/scheduler/slices.ts';

const CHANCE = 0.3;

const { isRotationDue } = Slices.prototype;

function isDueOften() {
  const { lanes, thread } = this.worker;
  return isRotationDue.call(this) || (lanes.isMixed && thread.random() < CHANCE);
}

export function rotateOften(isOn: boolean): void {
  Slices.prototype.isRotationDue = isOn ? isDueOften : isRotationDue;
}
