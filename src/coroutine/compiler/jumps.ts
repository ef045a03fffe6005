// `break`, `continue` and `return`. A lowered `finally` block is ordinary code, so a jump out of it is routed by hand.
import type * as ES from 'estree';
import { type Code, isLocal, js, type Label, type Local, mark } from './code.ts';
import type { Lowering } from './lowering.ts';
import { isGuarded, isTail } from './sites.ts';
import { ancestorsOf, contains, isLoop, type Node } from './syntax.ts';

/** Why a finalizer runs. Numbers above these stand for its jumps. */
const ENDED = 0;
const THREW = 1;

interface Target {
  readonly label: Label;
  /** How many finalizers are around it. */
  readonly depth: number;
}

interface Finalizer {
  readonly start: Label;
  readonly cause: Local;
  readonly jumps: Target[];
}

const NEVER_THENABLE = /^(Literal|TemplateLiteral|(Binary|Unary|Update|Array|Await)Expression)$/;

function targetOf(jump: ES.BreakStatement | ES.ContinueStatement): Node {
  const { type, label } = jump;
  const around = ancestorsOf(jump);
  const isBreak = type === 'BreakStatement';
  if (!label) return around.find((node) => isLoop(node) || (isBreak && node.type === 'SwitchStatement')) as Node;
  let target = around.find((node) => node.type === 'LabeledStatement' && node.label.name === label.name) as Node;
  while (!isBreak && target.type === 'LabeledStatement') target = target.body;
  return target;
}

export class Jumps {
  /** Where guarded returns go, and the results that they bring, by the number of `finally` blocks around them. */
  readonly exits: { label: Label; result: Local }[] = [];
  private readonly lowering: Lowering;
  private readonly targets = { BreakStatement: new Map<Node, Target>(), ContinueStatement: new Map<Node, Target>() };
  private readonly finalizers: Finalizer[] = [];

  constructor(lowering: Lowering) {
    this.lowering = lowering;
  }

  /** Lowers a block whose end is where this kind of jump to `statement` goes. `lower` gets the code of that jump. */
  target(kind: keyof Jumps['targets'], statement: Node, lower: (jump: () => Code) => void): void {
    this.lowering.block((label) => {
      const target = { label, depth: this.finalizers.length };
      this.targets[kind].set(statement, target);
      lower(() => this.jumpTo(target));
    });
  }

  /** Runs `finalize` however `lower`'s steps end, unless by a capture. It gets the test for "by an error". */
  withFinalizer(lower: () => void, finalize: (failing: Code) => void): void {
    const { lowering } = this;
    const [cause, error] = [lowering.temporary(), lowering.temporary()];
    const jumps: Target[] = [];
    lowering.assign(cause, js`${ENDED}`);
    lowering.assign(error, 'void 0');
    lowering.block((start) => {
      this.finalizers.push({ start, cause, jumps });
      lowering.add({ is: 'try', body: lowering.collect(lower), error, handler: js`${cause.name} = ${THREW};` });
      this.finalizers.pop();
    });
    finalize(js`${cause} === ${THREW}`);
    lowering.run(js`if (${cause} === ${THREW}) throw ${error};`);
    for (const [i, target] of jumps.entries())
      lowering.run(js`if (${cause} === ${THREW + 1 + i}) ${this.jumpTo(target)}`);
  }

  replacementFor(node: Node): Code | undefined {
    if (node.type === 'ReturnStatement') {
      return this.returning(node, node.argument, node.argument ? this.lowering.expression(node.argument) : 'void 0');
    }
    if (node.type !== 'BreakStatement' && node.type !== 'ContinueStatement') return undefined;
    const target = this.targets[node.type].get(targetOf(node));
    return target && this.jumpTo(target);
  }

  /** One statement that returns `value`, which is the code of `argument`. */
  returning(place: Node, argument: Node | null | undefined, value: Code): Code {
    const { lowering } = this;
    if (isGuarded(place, lowering.body)) {
      // A return in a `finally` block may itself be cancelled, and must then leave the earlier result as it was.
      const level = ancestorsOf(place, lowering.body).filter(
        (node) => node.type === 'TryStatement' && node.finalizer && contains(node.finalizer, place),
      ).length;
      while (this.exits.length <= level) this.exits.push({ label: lowering.newLabel(), result: lowering.temporary() });
      const { label, result } = this.exits[level];
      return js`{ ${result.name} = ${value}; ${this.jumpTo({ label, depth: 0 })} }`;
    }
    if (!argument || !this.mayNeedWait(argument)) return js`return ${value};`;
    const local = lowering.unboxedLocal(argument) ?? (isLocal(value) ? value : undefined);
    if (local !== undefined) return this.finishing(local);
    const { name } = lowering.temporary();
    return js`{ ${name} = ${value}; ${mark(place)}${this.finishing(name)} }`;
  }

  /** The test is written out, so that V8 learns the shape of each body's results apart. */
  finishing(result: Code): Code {
    const { body, self } = this.lowering;
    const isNoSteps = body.async || body.generator ? '' : js` && ${result}?.next === void 0`;
    const isFinal = js`typeof ${result} === 'number' || ${result}?.then === void 0${isNoSteps}`;
    return js`return ${isFinal} ? ${result} : $finishWith(${self}, ${result});`;
  }

  private mayNeedWait(node: Node): boolean {
    if (node.type === 'ConditionalExpression')
      return this.mayNeedWait(node.consequent) || this.mayNeedWait(node.alternate);
    if (node.type === 'LogicalExpression') return this.mayNeedWait(node.left) || this.mayNeedWait(node.right);
    const { body, module } = this.lowering;
    if (node.type === 'CallExpression' && isTail(node, body)) return module.taskNamed(node.callee) === undefined;
    return !NEVER_THENABLE.test(node.type);
  }

  private jumpTo(target: Target): Code {
    const finalizer = this.finalizers.at(-1);
    if (finalizer === undefined || target.depth === this.finalizers.length) return js`break ${target.label};`;
    let index = finalizer.jumps.findIndex(({ label }) => label === target.label);
    if (index < 0) index = finalizer.jumps.push(target) - 1;
    return js`{ ${finalizer.cause.name} = ${THREW + 1 + index}; break ${finalizer.start}; }`;
  }
}
