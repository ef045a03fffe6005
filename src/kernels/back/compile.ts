// The back end. It is loaded only when the compile cache has no answer.
import { flattened, type Order, Refusal } from '../plan.ts';
import { Emitter, type LoopReport } from './emit.ts';
import { infer } from './infer.ts';
import { entrySource, restSource } from './javascript.ts';
import { type Linked, link, placeOf } from './link.ts';
import { liveness } from './liveness.ts';

export interface Compiled {
  /** The module, in base 64. */
  readonly wasm: string;
  /** The functions that it imports: such as `Math.sin`, or `%`. */
  readonly imports: readonly string[];
  readonly entry: string;
  readonly loops: readonly LoopReport[];
}

export interface Rest {
  readonly source: string;
  /** How many variables it is handed. */
  readonly saved: number;
  readonly place: string;
}

/** Gives the reason if the kernel must run as JavaScript with such arguments. */
export function compileKernel({ closure, signature, widened }: Order): Compiled | string {
  try {
    const program = link(closure, signature);
    const typed = infer(program, widened);
    const { code, loops } = new Emitter(typed, liveness(program));
    const wasm = Buffer.from(code.finish()).toString('base64');
    return { wasm, imports: code.imports.map(([name]) => name), entry: entrySource(typed, closure.plan.paths), loops };
  } catch (error) {
    // This file may be a joined copy, whose `Refusal` no caller knows.
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}

export function compileRest({ closure, signature, widened }: Order, site: number): Rest {
  const program = link(closure, signature);
  const live = liveness(program)(site);
  const statement = flattened<Linked>(program.body).find((each) => each.site === site) as Linked;
  return {
    source: restSource(program, infer(program, widened), site, live),
    saved: live.length,
    place: placeOf(statement),
  };
}
