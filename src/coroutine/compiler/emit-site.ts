import { CALL_LIMIT, SPAWN_LIMIT } from '../unwinding.ts';
import { type Code, js, type Local, list, mark } from './code.ts';
import type { Child, Site } from './steps.ts';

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

function start({ task, args }: Child, limit: number, context: SiteContext): Code {
  const { polls, slot, recursion, isLifted, form } = context;
  const isKnown = typeof task === 'number';
  const callee = task === slot ? recursion : isKnown ? js`$fast${task}` : js`(0, ${task}.fast)`;
  const call = js`${callee}(($depth + 1) | 0, ${args})`;
  const deferral = isKnown ? js`$defer${task}(${args})` : js`$defer(${task}, [${args}])`;
  const started = polls ? js`$depth > $poll[${limit}] ? ${deferral} : ${call}` : call;
  return isLifted && form === 'fast' ? js`($stack.beforeChild?.(), ${started})` : started;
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
      if (context.form === 'fast' || !operation.isInLoop) return usual;
      const { task, args } = operation.child;
      const definition = typeof task === 'number' ? js`$definitions[${task}]` : task;
      const dealt = js`$stack.dealer?.deal(${definition}, $listOf(${args}), ${String(operation.handleEscapes)})`;
      return js`if ((${result} = $stack.isDealing || $depth > $poll[${SPAWN_LIMIT}] ? ${dealt} : void 0) === void 0) { ${usual} }`;
    }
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
