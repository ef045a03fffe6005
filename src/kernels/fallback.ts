import { warnOnce } from '../scheduler/warnings.ts';
import type { KernelBody } from './api.ts';

/** Milliseconds that a kernel must have spent as JavaScript on one thread. Less is not worth a reader's time. */
const WORTH_A_WARNING = 200;
/** After a call shorter than this many milliseconds, the clock is read only for one in so many. */
const SHORT_CALL = 0.01;
const SHORT_CALLS_IN_A_SAMPLE = 256;

/** Runs a kernel as JavaScript, and says so once if that takes long. */
export class Fallback {
  private readonly body: KernelBody;
  private readonly title: string;
  private spent = 0;
  private untimed = 0;
  private weight = 1;

  constructor(body: KernelBody, name: string, location: string | undefined) {
    this.body = body;
    this.title = `The kernel '${name}'${location === undefined ? '' : ` (${location})`}`;
  }

  always(reason: string): KernelBody {
    const fallback = this;
    const explain = (): string => reason;
    return function (this: unknown, ...args: never[]) {
      return fallback.run(fallback.body, this, args, explain);
    };
  }

  run(fn: KernelBody, self: unknown, args: unknown[], explain: (args: unknown[]) => string): unknown {
    if (this.untimed-- > 0) return Reflect.apply(fn, self, args);
    const start = performance.now();
    const result = Reflect.apply(fn, self, args);
    const time = performance.now() - start;
    // A pause in one short call must not count for all those that it stands for.
    this.spent += time + Math.min(time, SHORT_CALL) * (this.weight - 1);
    this.weight = time < SHORT_CALL ? SHORT_CALLS_IN_A_SAMPLE : 1;
    this.untimed = this.weight - 1;
    if (this.spent < WORTH_A_WARNING) return result;
    this.untimed = Number.POSITIVE_INFINITY;
    warnOnce('UNTIED_SLOW_KERNEL', this.title, `${this.title} runs as JavaScript: ${explain(args)}.`);
    return result;
  }
}
