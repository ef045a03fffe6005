// What copying would add to a run, by the reckoning that the real runtime uses.
import { BREAK_EVEN, BREAK_EVEN_OF_RECURSION, GUARDING, OBJECT_COST, weigh } from '../../values/weight.ts';
import type { Call } from '../serial/call.ts';
import { localsOf } from '../serial/captured.ts';

const LEAST_OBJECTS_WEIGHED = 8;

/** What a call would take to another worker and bring back. All costs are in milliseconds. */
export class Luggage {
  /** False for a call that never leaves its parent's worker. */
  mayCross: boolean;
  private values: readonly unknown[];
  /** For a loop: what the items and results of its iterations cost. */
  private ofIterations = 0;
  /** The work of its children that are not worth their copy, and so run on its own worker, one after another. */
  private ofStayers = 0;

  constructor(call: Call, functions: readonly unknown[]) {
    const { start, root, parent, args } = call;
    this.mayCross = start === 'iteration' ? parent?.body.name === 'parallelMap' : start === 'loop' || root !== call;
    this.values = start === 'loop' ? Object.values(localsOf(functions)) : args;
  }

  /** At the call's end: gives what that is put off by. `slack` is its work that does not lie on its span yet. */
  delay(
    { start, body, parent: caller }: Call,
    parent: Luggage | undefined,
    result: unknown,
    work: number,
    slack: number,
  ): number {
    const values = start === 'loop' ? this.values : [...this.values, result];
    const cost = this.mayCross ? weigh(values, LEAST_OBJECTS_WEIGHED + (2 * BREAK_EVEN * work) / OBJECT_COST).cost : 0;
    const affordable = work * (body === caller?.body ? BREAK_EVEN_OF_RECURSION : BREAK_EVEN);
    let delay = this.ofStayers;
    this.values = [];
    if (start === 'loop') {
      // Half of a loop moves, and its own worker decodes what comes back.
      const ofHalf = GUARDING * cost + this.ofIterations / 2;
      delay += ofHalf > (BREAK_EVEN * work) / 2 ? slack : ofHalf;
    } else if (parent !== undefined && start === 'iteration') parent.ofIterations += cost;
    else if (parent !== undefined && cost > affordable) parent.ofStayers += work;
    else delay += cost;
    return Math.min(delay, slack);
  }
}
