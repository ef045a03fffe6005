// The WebAssembly function of a kernel. It takes whether it is to run at all, and then each argument: an array as its
// address and its length.
import { flattened, GAVE_NOTHING, Global, isArrayType } from '../plan.ts';
import { Assembler, type Label, type Machine } from './assembler.ts';
import { CountedLoop, type Loop } from './counted-loop.ts';
import type { Typed, TypedProgram } from './infer.ts';
import { nestOf } from './nest.ts';
import { type Iteration, QuickLoop } from './quick-loop.ts';
import { emitNest } from './quick-nest.ts';
import { type ArrayLocals, type Frame, machineOf, Scalars } from './scalars.ts';
import { node, toDouble, type Value } from './values.ts';
import { vectorise } from './vectorise.ts';

export interface LoopReport {
  readonly line: number;
  readonly owner: string;
  readonly form: 'vectors' | 'checked before' | 'checked inside';
  /** Why it does not have the form before that. */
  readonly reason?: string;
}

export class Emitter {
  readonly code: Assembler;
  readonly loops: LoopReport[] = [];
  private readonly program: TypedProgram;
  private readonly liveAt: (site: number) => number[];
  private readonly frame: Frame;
  private readonly labels = new Map<number, Label>();

  constructor(program: TypedProgram, liveAt: (site: number) => number[]) {
    const parameters = program.signature.flatMap((type): Machine[] =>
      isArrayType(type) ? ['i32', 'i32'] : [type === 'double' ? 'f64' : 'i32'],
    );
    const code = new Assembler(['i32', ...parameters]);
    const variables = new Map(program.types.map((type, id) => [id, code.local(machineOf(type))]));
    const arrays = new Map<number, ArrayLocals>();
    this.code = code;
    this.program = program;
    this.liveAt = liveAt;
    this.frame = { code, variables, arrays };
    let next = 1;
    for (const [id, type] of program.signature.entries()) {
      if (isArrayType(type))
        arrays.set(id, { type, start: next++, length: code.get(next++).ops('i64.extend_i32_u').keep('i64') });
      else {
        code.get(next++);
        if (type === 'integer')
          code.ops(program.types[id].kind === 'double' ? 'i64.extend_i32_s f64.convert_i64_s' : 'i64.extend_i32_s');
        code.set(variables.get(id) as number);
      }
    }
    code.get(0).choose(
      'void',
      () => this.statements(program.body),
      () => code.f64(0).setGlobal(Global.failedGuess).f64(0).ops('return'),
    );
    this.giveNothing();
  }

  private statements(statements: readonly Typed[], iteration?: Iteration): void {
    for (const each of statements) this.statement(each, iteration);
  }

  private statement(statement: Typed, iteration: Iteration | undefined): void {
    const { code, frame } = this;
    const checked = (emit: (scalars: Scalars) => unknown): void => this.withExits(statement, iteration, emit);
    switch (statement.kind) {
      case 'set': {
        const { id, value } = statement;
        // It is a declaration, or a `return` with no value. A variable of its own says that this one is undefined.
        if (statement.isBlank) break;
        checked((scalars) => scalars.push(value).set(frame.variables.get(id) as number));
        break;
      }
      case 'store':
        checked((scalars) => scalars.store(statement.array, statement.index, statement.value));
        break;
      case 'if':
        this.test(statement, iteration).choose(
          'void',
          () => this.statements(statement.body, iteration),
          () => this.statements(statement.otherwise, iteration),
        );
        break;
      case 'loop':
        this.loop(statement);
        break;
      case 'block':
        code.block((end) => {
          this.labels.set(statement.label, end);
          this.statements(statement.body, iteration);
        });
        break;
      case 'break':
        code.jump(this.labels.get(statement.label) as Label);
        break;
      case 'return':
        if (statement.isBlank) this.giveNothing();
        else checked((scalars) => scalars.push(statement.value).ops('return'));
    }
  }

  private giveNothing(): void {
    const { code } = this;
    if (this.program.result.kind === 'none') code.f64(0).ops('return');
    else code.f64(GAVE_NOTHING).setGlobal(Global.site).f64(Number.NaN).ops('return');
  }

  private test(statement: Typed & { test: Value }, iteration: Iteration | undefined): Assembler {
    const truth = this.code.local('i32');
    this.withExits(statement, iteration, (scalars) => scalars.push(statement.test).set(truth));
    return this.code.get(truth);
  }

  private loop(loop: Loop): void {
    const { code, program } = this;
    const isInnermost = !flattened<Typed>(loop.body).some(({ kind }) => kind === 'loop');
    const counted = isInnermost ? CountedLoop.of(loop, program) : 'it holds another loop';
    const found = nestOf(loop, program);
    // Vectors need guards for each row, and their rows are long.
    const nest = found && typeof vectorise(found.inner, program) === 'string' ? found : undefined;
    const needs = typeof counted === 'string' ? counted : vectorise(counted, program);
    const isQuick = typeof counted !== 'string' || nest !== undefined;
    const form = typeof needs !== 'string' ? 'vectors' : isQuick ? 'checked before' : 'checked inside';
    this.loops.push({
      line: loop.line,
      owner: loop.owner,
      form,
      reason: typeof needs === 'string' ? needs : undefined,
    });
    code.block((end) => {
      if (typeof counted !== 'string') {
        const quick = new QuickLoop(this.frame, counted, (body, iteration) => this.statements(body, iteration));
        code.block((unfit) => {
          quick.emit(unfit, typeof needs === 'string' ? undefined : needs);
          code.jump(end);
        });
      }
      if (nest !== undefined) {
        code.block((unfit) => {
          emitNest(this.frame, nest, unfit, (body, iteration) => this.statements(body, iteration));
          code.jump(end);
        });
      }
      code.loop((start) => {
        this.test(loop, undefined).ops('i32.eqz').jumpIf(end);
        this.statements(loop.body);
        code.jump(start);
      });
    });
  }

  /** All checks of a statement come before its one effect, so JavaScript can take over from its start. */
  private withExits({ site }: Typed, iteration: Iteration | undefined, emit: (scalars: Scalars) => unknown): void {
    const { code, frame, program } = this;
    const [range, guess] = [{}, {}];
    const used = new Set<Label>();
    const use = (label: Label) => (): Label => {
      used.add(label);
      return label;
    };
    const scalars = new Scalars(frame, { range: use(range), guess: use(guess) }, iteration?.pointerTo);
    code.block((done) => {
      code.block(() => {
        code.block(() => {
          emit(scalars);
          code.jump(done);
        }, guess);
        if (used.has(guess)) code.f64(1).setGlobal(Global.failedGuess);
      }, range);
      if (used.size === 0) return;
      // Otherwise V8 would work the counter out in the loop, only for this.
      iteration?.setCounter();
      for (const [at, id] of this.liveAt(site).entries()) {
        if (program.types[id].kind === 'none') code.f64(0);
        else scalars.push(toDouble(node('variable', program.types[id], [], id)));
        code.setGlobal(Global.variables + at);
      }
      code.f64(site).setGlobal(Global.site).f64(Number.NaN).ops('return');
    });
  }
}
