import { findKernels, type KernelCall } from '../../kernels/front/find-kernels.ts';
import { type ApiCall, functionOf, type Variable } from './bindings.ts';
import { capturedWrites, isLikelyLost } from './captured-writes.ts';
import { findLoopArguments, type Lifting, type LoopArgument, planLiftings } from './find-loops.ts';
import { findMisplacedCalls, findTasks, type TaskCall } from './find-tasks.ts';
import type { SourceModule } from './source-module.ts';
import { type Node, walk } from './syntax.ts';

export interface LiftedFunction extends LoopArgument, Lifting {
  /** Its place in the module's array of definitions, after the tasks. */
  readonly slot: number;
}

/** A module, with all in it that is to be compiled. */
export interface ModulePlan extends SourceModule {
  readonly tasks: readonly TaskCall[];
  readonly kernels: readonly KernelCall[];
  readonly misplaced: readonly ApiCall[];
  /** By the argument that each replaces. */
  readonly lifted: ReadonlyMap<Node, LiftedFunction>;
  readonly unlifted: readonly (LoopArgument & { readonly reason: string })[];
  /** The tagged templates in code that is printed more than once, each with a number. */
  readonly templates: ReadonlyMap<Node, number>;
  /** The task of this module that a name always means. */
  taskNamed(node: Node): TaskCall | undefined;
}

export function planModule(module: SourceModule): ModulePlan {
  const { bindings } = module;
  const misplaced = findMisplacedCalls(module);
  // CommonJS once ran with nothing compiled. What the compiler would refuse in it still runs so.
  const isLenient = module.format === 'commonjs';
  const tasks = findTasks(module, isLenient ? misplaced : []);
  const tasksByVariable = new Map<Variable | undefined, TaskCall>();
  for (const task of tasks) if (task.variable !== undefined) tasksByVariable.set(task.variable, task);
  const taskNamed = (node: Node): TaskCall | undefined => tasksByVariable.get(bindings.variableOf(node));

  const loops = findLoopArguments(module).filter(({ argument }) => taskNamed(argument) === undefined);
  const liftings = planLiftings(bindings, loops);
  const lifted = new Map<Node, LiftedFunction>();
  const unlifted: (LoopArgument & { reason: string })[] = [];
  for (const loop of loops) {
    const planned = liftings.get(loop.argument) as Lifting | string;
    const written = isLenient && typeof planned !== 'string' ? capturedWrites(planned).find(isLikelyLost) : undefined;
    const lifting = written === undefined ? planned : `it writes to the captured local '${written.variable.name}'`;
    if (typeof lifting === 'string') unlifted.push({ ...loop, reason: lifting });
    else lifted.set(loop.argument, { ...loop, ...lifting, slot: tasks.length + lifted.size });
  }
  const copied = [
    ...tasks.map(({ body }) => body),
    ...[...lifted.values()].flatMap(({ body, carried }) => [body, ...carried.map(functionOf)]),
  ];
  return {
    ...module,
    templates: templatesIn(copied),
    tasks,
    kernels: findKernels(module),
    misplaced: isLenient ? [] : misplaced,
    lifted,
    unlifted,
    taskNamed,
  };
}

function templatesIn(functions: readonly (Node | undefined)[]): Map<Node, number> {
  const templates = new Map<Node, number>();
  for (const fn of functions) {
    if (fn === undefined) continue;
    walk(fn, (node) => {
      if (node.type === 'TaggedTemplateExpression' && !templates.has(node)) templates.set(node, templates.size);
    });
  }
  return templates;
}
