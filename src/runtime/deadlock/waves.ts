import { drive } from '../../base/drive.ts';
import type { Future } from '../../base/future.ts';
import type { Steps } from '../../base/op.ts';
import { trafficOf } from '../../net/traffic.ts';
import type { Thread } from '../../thread/thread.ts';
import { askEveryNode } from '../ask.ts';
import { GET_PULSE, type Pulse } from '../messages.ts';
import { NodeState } from '../node-state.ts';

export function servePulse(service: Thread): void {
  const { memory, post } = service;
  const state = new NodeState(memory);
  post.serve(GET_PULSE, () => {
    state.announceWave();
    return { answer: { restingMark: state.restingMark(), ...trafficOf(memory) } };
  });
}

/** Finds the moment when nothing runs and nothing is on its way, by counting alone. See README.md. */
export class Waves {
  private readonly main: Thread;
  private last: readonly Pulse[] | undefined = undefined;

  constructor(main: Thread) {
    this.main = main;
  }

  /** Sends one wave, and says whether the cluster has stood still since the one before. Never call it during a wave. */
  standsStill(): Future<boolean> {
    return drive(this.sweep());
  }

  private *sweep(): Steps<boolean> {
    const before = this.last;
    const now = yield* askEveryNode(this.main, GET_PULSE);
    this.last = now;
    if (before === undefined) return false;
    const noneWoke = now.every(
      ({ restingMark }, node) => restingMark !== undefined && restingMark === before[node].restingMark,
    );
    return noneWoke && total(before, 'handled') === total(now, 'sent');
  }
}

function total(pulses: readonly Pulse[], count: 'sent' | 'handled'): number {
  return pulses.reduce((sum, pulse) => sum + pulse[count], 0);
}
