import type * as ES from 'estree';
import { type Code, js, type Local, mark } from './code.ts';
import { renderArguments } from './lower-call.ts';
import { isStable, keepOperand, lowerExpression } from './lower-expression.ts';
import type { Lowering } from './lowering.ts';
import { awaitedBy, callsLoop, isPromiseAll, isSpawn, isTail, isWait, mayCallTask, type Wait } from './sites.ts';
import type { Child } from './steps.ts';
import { ancestorsOf, isFunction, isLoop, type Node, propertyName } from './syntax.ts';

/** Lowers the node if it is itself a site, and gives the local with its result. */
export function lowerSite(lowering: Lowering, node: Node, into: Local | undefined): Code | undefined {
  const { bindings, body } = lowering;
  const join = isWait(node) ? (node.argument as Node) : node;
  if (lowering.runsPostponed(join)) return lowerPostponed(lowering, node, join as ES.SimpleCallExpression, into);
  if (isWait(node)) return lowerWait(lowering, node, into);
  if (node.type !== 'CallExpression') return undefined;
  if (lowering.impliedSpawns.has(node)) return lowerImpliedSpawn(lowering, node, into);
  if (lowering.isListedChild(node)) return lowerListedChild(lowering, node);
  if (isSpawn(node, bindings)) return lowerSpawn(lowering, node, into);
  if (!mayCallTask(node, bindings) || !isTail(node, body)) return undefined;
  return lowerTaskCall(lowering, node, undefined, into);
}

/** Whether evaluating this can run none of the user's code, getters and `valueOf` aside. */
function isInert(node: Node): boolean {
  if (node.type === 'BinaryExpression')
    return node.operator !== 'instanceof' && isInert(node.left) && isInert(node.right);
  if (node.type === 'UnaryExpression') return isInert(node.argument);
  if (node.type === 'MemberExpression') return isInert(node.object) && isInert(node.property);
  return node.type === 'Identifier' || node.type === 'Literal';
}

/** Arguments are evaluated before the poll, since they may start something that the poll must notice. */
function lowerArguments(lowering: Lowering, args: Node[]): Code {
  const lastActive = args.findLastIndex((arg) => !isInert(arg));
  for (const [index, arg] of args.entries()) {
    if (isFunction(arg)) lowering.computed.set(arg, lowering.keep(lowering.expression(arg)));
    else if (index <= lastActive) keepOperand(lowering, arg);
    else if (arg.type !== 'Literal' && lowering.unboxedLocal(arg) === undefined) {
      const value = lowering.temporary();
      lowering.add({ is: 'plain', code: js`${value.name} = ${lowering.render(arg)};`, sets: [value], isInert: true });
      lowering.computed.set(arg, value);
    }
  }
  return renderArguments(lowering, args);
}

/** A task is only a reference, so it does no harm in a frame. */
function keepCallee(lowering: Lowering, callee: Node): Code {
  return isStable(lowering, callee) ? lowering.expression(callee) : lowering.keep(lowerExpression(lowering, callee));
}

function lowerSpawn(lowering: Lowering, call: ES.SimpleCallExpression, into: Local | undefined): Local {
  const [callee, ...rest] = call.arguments;
  const known = lowering.module.taskNamed(callee)?.slot;
  const value = known === undefined ? keepCallee(lowering, callee) : '';
  const args = lowerArguments(lowering, rest);
  const task = known ?? lowering.keep(js`${mark(call)}$definitionOf(${value}, 'spawn')`);
  const handleEscapes = !lowering.handles.isOnlyJoined(call);
  const isInLoop = ancestorsOf(call, lowering.body).some(isLoop);
  return lowering.site(call, { is: 'spawn', child: { task, args }, handleEscapes, isInLoop, siblings: [] }, into);
}

/** Behind a sibling that has not returned it is queued after all, so that the body goes on to hear of that one's error. */
function lowerImpliedSpawn(lowering: Lowering, call: ES.SimpleCallExpression, into = lowering.temporary()): Local {
  const task = lowering.module.taskNamed(call.callee)?.slot as number;
  const args = lowerArguments(lowering, call.arguments);
  const siblings = (lowering.impliedSpawns.get(call) ?? []).map((each) => lowering.impliedHandles.get(each) as Local);
  lowering.impliedHandles.set(call, into);
  return lowering.site(
    call,
    { is: 'spawn', child: { task, args }, handleEscapes: false, isInLoop: false, siblings },
    into,
  );
}

/** `waitFor` gives the code that waits for what the callee returns, should it be no task. */
function lowerTaskCall(
  lowering: Lowering,
  call: ES.SimpleCallExpression,
  waitFor: ((returned: Code) => Code) | undefined,
  into: Local | undefined,
): Local {
  const { callee } = call;
  const known = lowering.module.taskNamed(callee)?.slot;
  const value = callee.type === 'MemberExpression' ? lowering.render(callee) : keepCallee(lowering, callee);
  const args = lowerArguments(lowering, call.arguments);
  if (known !== undefined) return lowering.site(call, { is: 'call', child: { task: known, args } }, into);
  const task = lowering.keep(js`${value}?.[${callsLoop(call, lowering.bindings) ? '$CALL_FORM' : '$DEFINITION'}]`);
  const returned = js`${mark(call)}${value}(${args})`;
  const otherwise = { code: waitFor?.(returned) ?? returned, waits: waitFor !== undefined };
  return lowering.site(call, { is: 'call', child: { task, args }, otherwise }, into);
}

/** Only its arguments are computed here, and the wait calls it. */
function lowerListedChild(lowering: Lowering, call: ES.SimpleCallExpression): Code {
  for (const arg of call.arguments) {
    if (isFunction(arg)) lowering.computed.set(arg, lowering.keep(lowering.expression(arg)));
    else keepOperand(lowering, arg);
  }
  const task = lowering.module.taskNamed(call.callee)?.slot as number;
  lowering.listedChildren.set(call, { task, args: renderArguments(lowering, call.arguments) });
  return 'void 0';
}

function lowerPostponed(lowering: Lowering, site: Node, join: ES.SimpleCallExpression, into: Local | undefined): Local {
  const items = lowerExpression(lowering, join.arguments[0]);
  const joiner = isPromiseAll(join, lowering.bindings) ? '$promiseAll' : lowering.expression(join.callee);
  const children = lowering.fixedLists.get(join)?.map((call) => lowering.listedChildren.get(call) as Child);
  if (children === undefined)
    return lowering.site(site, { is: 'wait', wait: js`${mark(join)}$runPostponed($depth, ${items}, ${joiner})` }, into);
  const results = children.map(() => lowering.temporary());
  return lowering.site(site, { is: 'all', children, join: joiner, called: lowering.temporary(), results }, into);
}

function lowerWait(lowering: Lowering, node: Wait, into: Local | undefined): Local {
  const { bindings, handles } = lowering;
  const operand = node.argument as Node;
  const waitFor = (value: Code): Code => js`${node.type === 'AwaitExpression' ? '$wait' : '$delegate'}(${value})`;
  const call = operand.type === 'CallExpression' ? operand : undefined;
  if (call && mayCallTask(call, bindings)) return lowerTaskCall(lowering, call, waitFor, into);

  const only = call?.arguments.length === 1 ? call.arguments[0] : undefined;
  const handle = awaitedBy(node, bindings);
  if (handles.isHandle(handle)) {
    const ready = lowerExpression(lowering, handle);
    return lowering.site(node, { is: 'join', wait: js`$wait(${ready})`, ready }, into);
  }
  if (only !== undefined && bindings.isApiCall(operand, 'joinAll') && handles.isList(only)) {
    const children = lowerExpression(lowering, only);
    // A child that ended without a capture left its bare result where its handle would be.
    const wait = js`$wait($allOf(${children}))`;
    const ready = handles.isJoinedLast(only) ? children : js`${children}.slice()`;
    return lowering.site(node, { is: 'join', wait, ready }, into);
  }
  const isSettling = isPromiseAll(operand, bindings, 'allSettled');
  if (only !== undefined && node.type === 'AwaitExpression' && (isSettling || isPromiseAll(operand, bindings))) {
    const gather = isSettling ? js`$promiseAllSettled` : js`$promiseAll`;
    const wait = waitFor(js`${mark(operand)}${gather}(${lowerExpression(lowering, only)})`);
    return lowering.site(node, { is: 'wait', wait }, into);
  }
  const wait = waitFor(lowerExpression(lowering, operand));
  const peek = call && only && peekFor(lowering, call.callee, only);
  return lowering.site(node, { is: 'wait', wait: peek ? js`${peek} ?? ${wait}` : wait }, into);
}

/** For `array.get(index)`: code that gives the element of a shared array if it is here, with no op to allocate. */
function peekFor(lowering: Lowering, callee: Node, index: Node): Code | undefined {
  if (callee.type !== 'MemberExpression' || callee.computed || callee.object.type !== 'Identifier') return undefined;
  if (propertyName(callee) !== 'get' || !isArithmetic(index)) return undefined;
  const array = lowering.expression(callee.object);
  return js`(${array} instanceof $Peekable ? $peek(${array}, ${lowering.expression(index)}) : void 0)`;
}

/** It is evaluated again if the element is not here. */
function isArithmetic(node: Node): boolean {
  if (node.type !== 'BinaryExpression') return node.type === 'Identifier' || node.type === 'Literal';
  return (
    node.operator !== 'in' && node.operator !== 'instanceof' && isArithmetic(node.left) && isArithmetic(node.right)
  );
}
