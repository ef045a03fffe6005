import { CALL_LIMIT, SPAWN_LIMIT } from '../unwinding.ts';
import { type Code, js, type Local, list, mark } from './code.ts';
import type { Child, Operation, Site } from './steps.ts';

/** How a site is printed in one form. */
export interface SiteContext {
  readonly slot: number;
  readonly isLifted: boolean;
  readonly form: 'fast' | 'resume';
  readonly live: Local[];
  /** False where an earlier poll stands for this site's. */
  readonly polls: boolean;
  /** What the body calls in order to call itself. */
  readonly recursion: Code;
}

function captureName(slot: number, site: Site): Code {
  return js`$capture${slot}_${site.number}`;
}

/** Capturing is rare, and V8 inlines only small functions, so each site captures in a function of its own. */
export function emitCapture(slot: number, site: Site): Code {
  const { operation, number } = site;
  const where = js`$definitions[${slot}], ${number}, $locals`;
  let capture = js`$captureWait(${where})`;
  if (operation.is === 'call') capture = js`$captureCall(${where}, $result)`;
  if (operation.is === 'spawn') capture = js`$captureSpawn(${where}, $result, ${String(operation.handleEscapes)})`;
  return js`const ${captureName(slot, site)} = ($result, ...$locals) => ${capture};\n`;
}

function callOf({ task, args }: Child, { slot, recursion }: SiteContext): Code {
  const callee = task === slot ? recursion : typeof task === 'number' ? js`$fast${task}` : js`(0, ${task}.fast)`;
  return js`${callee}(($depth + 1) | 0, ${args})`;
}

function announced(started: Code, { isLifted, form }: SiteContext): Code {
  return isLifted && form === 'fast' ? js`($stack.beforeChild?.(), ${started})` : started;
}

function start(child: Child, limit: number, context: SiteContext): Code {
  const { task, args } = child;
  const call = callOf(child, context);
  const deferral = typeof task === 'number' ? js`$defer${task}(${args})` : js`$defer(${task}, [${args}])`;
  return announced(context.polls ? js`$depth > $poll[${limit}] ? ${deferral} : ${call}` : call, context);
}

function postponed({ task, args }: Child): Code {
  return js`$postpone($definitions[${task}], ${args})`;
}

/** What `runPostponed` does, with nothing allocated for a child until one has to stop. */
function callInTurn({ children, join, called, results }: Operation & { is: 'all' }, context: SiteContext): Code {
  const others = new Set(children.map(({ task }) => task).filter((task) => task !== context.slot));
  const areCompiled = [...others].map((task) => js` && $definitions[${task}].compiled`);
  const returns = children.map((child, index) => {
    const call = js`${called} = ${index + 1}, ${results[index]} = ${callOf(child, context)}`;
    return js` && $depth <= $poll[${SPAWN_LIMIT}] && (${call}, !$stack.unwinding)`;
  });
  const stop = js`$stopAfter(${called}, $depth, [${list(children.map(postponed))}], [${list(results)}], ${join})`;
  return announced(js`(${called} = 0, true)${areCompiled}${returns} ? [${list(results)}] : ${stop}`, context);
}

/** The statements that reach a site, and either leave by a capture or go on with its result. */
export function emitSite(site: Site, context: SiteContext): Code {
  const { operation, result } = site;
  const saved = context.live.map((local) => local.packing?.save ?? local);
  const capture = js`${captureName(context.slot, site)}(${list([result, ...saved])})`;
  const perform = (value: Code, leave: Code = capture): Code =>
    js`${mark(site.node)}${result} = ${value}; if ($stack.unwinding) return ${leave};`;

  switch (operation.is) {
    case 'spawn': {
      const spawn = perform(start(operation.child, SPAWN_LIMIT, context));
      const usual = operation.handleEscapes ? js`${spawn} ${result} = new $Future($FULFILLED, ${result});` : spawn;
      if (context.form === 'fast') return usual;
      const { siblings } = operation;
      if (siblings.length > 0)
        return js`if ($someAreOpen(${list([...siblings])})) ${result} = ${postponed(operation.child)}.queue(); else { ${usual} }`;
      if (!operation.isInLoop) return usual;
      const { task, args } = operation.child;
      const definition = typeof task === 'number' ? js`$definitions[${task}]` : task;
      const dealt = js`$stack.dealer?.deal(${definition}, $listOf(${args}), ${String(operation.handleEscapes)})`;
      return js`if ((${result} = $stack.isDealing || $depth > $poll[${SPAWN_LIMIT}] ? ${dealt} : void 0) === void 0) { ${usual} }`;
    }
    case 'all':
      return perform(callInTurn(operation, context));
    case 'call': {
      const { child, otherwise } = operation;
      const call = perform(start(child, CALL_LIMIT, context));
      if (otherwise === undefined) return call;
      const waiting = js`$captureWait($definitions[${context.slot}], ${site.number}, $listOf(${list(saved)}))`;
      const other = otherwise.waits ? perform(otherwise.code, waiting) : js`${result} = ${otherwise.code};`;
      return js`if (${child.task} !== void 0) { ${call} } else { ${other} }`;
    }
    case 'join':
      return context.form === 'fast' ? js`${result} = ${operation.ready};` : perform(operation.wait);
    case 'wait':
      return perform(operation.wait);
  }
}
