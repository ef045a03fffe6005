// Runs compiled modules without the scheduler: one frame at a time, children first.
import { Future, fulfilled, rejected } from '../../src/base/future.ts';
import * as abi from '../../src/coroutine/abi.ts';
import { compileModule } from '../../src/coroutine/compiler/compile.ts';
import { DEFINITION, Definition, Lifted } from '../../src/coroutine/definition.ts';
import { callRowsSlot } from '../../src/coroutine/support/postponed.ts';
import { MAX_NATIVE_DEPTH, poll, Stop, stack, TRIPPED } from '../../src/coroutine/unwinding.ts';
import '../../src/scheduler/joins/handle-transfer.ts';
import { tasksSlot } from '../../src/thread/tasks.ts';
import { setCurrentThread } from '../../src/thread/thread.ts';
import { decode, tryEncode } from '../../src/values/codec.ts';

export function compile(source, options = {}) {
  return compileModule(source, {
    url: 'file:///app.js',
    path: 'app.js',
    abiUrl: 'abi',
    defineUrl: 'define',
    ...options,
  });
}

/** Runs a module's text as a function, so that thousands of them cost no more than garbage. Gives its exports. */
function evaluate(code, modules) {
  const exported = [...code.matchAll(/^export (?:const|let|(?:async )?function\*?) (\w+)/gm)].map(([, name]) => name);
  const body = code
    .replace(/^import \* as (\S+) from (["'].*?["']);/gm, 'const $1 = modules[$2];')
    .replace(/^import (\{.*?\}) from (["'].*?["']);/gm, (_, names, from) => {
      return `const ${names.replaceAll(' as ', ': ')} = modules[${from}];`;
    })
    .replace(/^export /gm, '')
    .replaceAll('import.meta.url', '"app"');
  return new Function('modules', `'use strict';\n${body}\nreturn { ${exported} };`)(modules);
}

function isGenerator(value) {
  return value?.[Symbol.toStringTag] === 'Generator';
}

/** Drives a generator whose yields are futures. */
async function finish(returned) {
  if (!isGenerator(returned)) return returned;
  for (;;) {
    const step = returned.next();
    if (step.done) return step.value;
    await step.value.catch(() => {});
  }
}

function futureOf(promise) {
  const future = new Future();
  promise.then(
    (value) => future.resolve(value),
    (error) => future.reject(error),
  );
  return future;
}

/** `apply` calls a loop's function. */
function apiWith(apply) {
  return {
    spawn: (child, ...args) => child(...args),
    join: (handle) => handle,
    joinAll: (handles) => futureOf(Promise.all(handles)),
    pause: () => futureOf(Promise.resolve()),
    parallelFor: (lo, hi, body) => apply(body, lo, hi),
    parallelMap: (items, body) => futureOf(inOrder(items, (item, i) => apply(body, item, i))),
    parallelReduce: (lo, hi, identity, body, combine) =>
      futureOf(apply(body, lo, hi).then((value) => apply(combine, identity, value))),
    scan: (_array, combine) => combine,
  };
}

async function inOrder(items, run) {
  const results = [];
  for (const [i, item] of items.entries()) results.push(await run(item, i));
  return results;
}

/** The module as JavaScript itself runs it. */
export function loadNative(source, modules = {}) {
  const task =
    (body) =>
    (...args) =>
      futureOf((async () => finish(body(...args)))());
  return evaluate(source, { ...modules, untied: { ...apiWith((fn, ...args) => task(fn)(...args)), task } });
}

export class Driver {
  /** Each resumed frame: its task's name, its locals, and whether it went through the codec. */
  frames = [];

  /** `suspends` says whether the next run of compiled code stops at its first site. */
  constructor({ suspends = () => true, moves = true } = {}) {
    this.suspends = suspends;
    this.moves = moves;
  }

  /** Compiles once, and gives a function that loads a fresh instance of the module for a driver. */
  static prepare(source, options = {}) {
    const { code, report } = compile(source, options);
    return Object.assign((driver, modules) => evaluate(code, { ...modules, ...driver.runtime() }), { report });
  }

  load(source, modules = {}, options = {}) {
    return Driver.prepare(source, options)(this, modules);
  }

  runtime() {
    const start = (definition, args) => futureOf(this.call(definition, args));
    let tasks = 0;
    const define = {
      defineLifted: (url, index, forms) => new Definition(url, index, forms),
      defineTask(url, forms) {
        const definition = new Definition(url, tasks++, forms);
        return Object.assign((...args) => start(definition, args), { [DEFINITION]: definition });
      },
    };
    const apply = (fn, ...args) => (fn instanceof Lifted ? start(fn.definition, [fn.captured, ...args]) : fn(...args));
    return { abi, define, untied: apiWith(apply) };
  }

  /** Makes the running body stop at its next site that polls. */
  trip() {
    poll.fill(TRIPPED);
  }

  async call(definition, args) {
    // Compiled code may be on the stack now.
    await undefined;
    if (!definition.compiled) return finish(definition.native(...args));
    return this.enter(() => definition.fast(0, ...args));
  }

  /** Postponed children are queued through the thread. */
  asThread(run) {
    tasksSlot.set(this, { start: (definition, args) => futureOf(this.call(definition, args)) });
    callRowsSlot.set(this, { takes: () => false });
    setCurrentThread(this);
    try {
      return run();
    } finally {
      setCurrentThread(undefined);
    }
  }

  async enter(run) {
    poll.fill(this.suspends() ? TRIPPED : MAX_NATIVE_DEPTH);
    const result = this.asThread(run);
    const [innermost, ...callers] = stack.trail.splice(0);
    stack.unwinding = false;
    if (innermost === undefined) return result;
    let outcome = await settled(this.goOn(innermost));
    for (const capture of callers) outcome = await settled(this.resume(capture, outcome));
    if (outcome.failed) throw outcome.value;
    return outcome.value;
  }

  async goOn(capture) {
    const { definition, stop, locals, value } = capture;
    if (stop === Stop.threw) throw value;
    if (stop === Stop.deferred) return this.call(definition, locals);
    if (stop === Stop.wait) return this.resume(capture, await settled(value));
    if (stop === Stop.delegate) return this.resume(capture, await settled(finish(value[Symbol.iterator]())));
    return this.resume(capture, { failed: false, value: stop === Stop.oneOfAll ? value.result : value });
  }

  async resume({ definition, stop, site, locals, value: siblings }, inner) {
    const child = () => (inner.failed ? rejected : fulfilled)(inner.value);
    const outcome = stop === Stop.oneOfAll ? await settled(this.asThread(() => siblings.queueAfter(child()))) : inner;
    const isSpawn = stop === Stop.spawn || stop === Stop.spawnEscaping;
    const failed = !isSpawn && outcome.failed;
    const frame = [locals, isSpawn ? child() : outcome.value];
    const bytes = this.moves ? tryEncode(frame, 'frame', 1 << 20) : undefined;
    const [savedLocals, value] = bytes === undefined ? frame : decode(bytes);
    this.frames.push({ name: definition.name, locals, moved: bytes !== undefined });
    return this.enter(() => definition.resume(site, savedLocals, failed, value));
  }
}

function settled(value) {
  return Promise.resolve(value).then(
    (result) => ({ failed: false, value: result }),
    (error) => ({ failed: true, value: error }),
  );
}
