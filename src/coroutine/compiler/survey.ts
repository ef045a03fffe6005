// What a file says of its `task` and `portable` calls, for a thread that runs it as some other tool has rewritten it.
import type { ApiCall } from './bindings.ts';
import { calledName, findMisplacedCalls, nameGivenTo } from './find-tasks.ts';
import type { SourceModule } from './source-module.ts';
import { closureAround, walk } from './syntax.ts';

export interface Defining {
  /** Of the called name, from 1. */
  readonly line: number;
  readonly column: number;
  readonly name: string | undefined;
}

/** Plain data. The calls are those outside any function, in the order in which they run. */
export interface Survey {
  readonly task: Defining[];
  readonly portable: Defining[];
  /** Where the first call inside a function is, and the first in a condition, loop or block. */
  nested?: string;
  misplaced?: [api: string, location: string];
}

export function surveyModule(module: SourceModule): Survey {
  const survey: Survey = { task: [], portable: [] };
  for (const api of ['task', 'portable'] as const) {
    const calls: ApiCall[] = [];
    walk(module.program, (node) => void (module.bindings.isApiCall(node, api) && calls.push(node)));
    for (const call of calls.sort((a, b) => a.end - b.end)) {
      const location = module.locationOf(calledName(call));
      const [line, column] = location.split(':').slice(-2).map(Number);
      if (closureAround(call) === undefined) survey[api].push({ line, column, name: nameGivenTo(call) });
      else survey.nested ??= location;
    }
  }
  const [misplaced] = findMisplacedCalls(module);
  if (misplaced !== undefined)
    survey.misplaced = [module.bindings.apiName(misplaced.callee) as string, module.locationOf(misplaced)];
  return survey;
}
