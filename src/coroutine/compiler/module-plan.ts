import { findKernels, type KernelCall } from '../../kernels/front/find-kernels.ts';
import type { ApiCall, Variable } from './bindings.ts';
import { findLoopArguments, type Lifting, type LoopArgument, planLiftings } from './find-loops.ts';
import { findMisplacedCalls, findTasks, type TaskCall } from './find-tasks.ts';
import type { SourceModule } from './source-module.ts';
import type { Node } from './syntax.ts';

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
  /** The task of this module that a name always means. */
  taskNamed(node: Node): TaskCall | undefined;
}

export function planModule(module: SourceModule): ModulePlan {
  const { bindings } = module;
  const tasks = findTasks(module);
  const tasksByVariable = new Map<Variable | undefined, TaskCall>();
  for (const task of tasks) if (task.variable !== undefined) tasksByVariable.set(task.variable, task);
  const taskNamed = (node: Node): TaskCall | undefined => tasksByVariable.get(bindings.variableOf(node));

  const loops = findLoopArguments(module).filter(({ argument }) => taskNamed(argument) === undefined);
  const liftings = planLiftings(bindings, loops);
  const lifted = new Map<Node, LiftedFunction>();
  const unlifted: (LoopArgument & { reason: string })[] = [];
  for (const loop of loops) {
    const lifting = liftings.get(loop.argument) as Lifting | string;
    if (typeof lifting === 'string') unlifted.push({ ...loop, reason: lifting });
    else lifted.set(loop.argument, { ...loop, ...lifting, slot: tasks.length + lifted.size });
  }
  return {
    ...module,
    tasks,
    kernels: findKernels(module),
    misplaced: findMisplacedCalls(module),
    lifted,
    unlifted,
    taskNamed,
  };
}
