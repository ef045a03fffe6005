// Generates fork/join programs as source text, and beside each the graph of its steps, from which the oracle works.
import fc from 'fast-check';

const LENGTH = 24;

const index = fc.nat(LENGTH - 3);
const access = fc.record({
  type: fc.constant('access'),
  form: fc.constantFrom('get', 'get', 'element', 'slice', 'set', 'store', 'fill', 'open', 'add'),
  at: index,
});
const choice = fc.nat(7);
const simple = (type, fields = {}) => fc.record({ type: fc.constant(type), ...fields });

function stepsOf(depth, isLocked) {
  const options = [
    { weight: 5, arbitrary: access },
    { weight: 3, arbitrary: simple('join', { choice }) },
  ];
  if (!isLocked) {
    options.push(
      { weight: 1, arbitrary: simple('receive', { choice }) },
      { weight: 1, arbitrary: simple('send') },
      { weight: 1, arbitrary: simple('pause') },
    );
  }
  if (depth > 0) {
    const steps = stepsOf(depth - 1, isLocked);
    const how = fc.constantFrom('spawn', 'spawn', 'call', 'detach');
    options.push(
      { weight: 5, arbitrary: simple('start', { how, steps, isGenerator: fc.boolean() }) },
      {
        weight: 1,
        arbitrary: simple('loop', { at: index, form: fc.constantFrom('store', 'element'), stride: fc.nat(1) }),
      },
    );
    if (!isLocked)
      options.push({ weight: 3, arbitrary: simple('lock', { mutex: fc.nat(1), steps: stepsOf(depth - 1, true) }) });
  }
  return fc.array(fc.oneof(...options), { minLength: 1, maxLength: 5 });
}

export const sketches = stepsOf(3, false);

/** Reads are statements of their own, so that no task relies on a value and only the structure orders them. */
const FORMS = {
  get: { kind: 'read', count: 1, text: (at, wait) => `${wait} a.get(${at});` },
  element: { kind: 'read', count: 1, text: (at) => `v[${at}];` },
  slice: { kind: 'read', count: 3, text: (at) => `v.slice(${at}, ${at} + 3);` },
  set: { kind: 'write', count: 1, text: (at, wait) => `${wait} a.set(${at}, 1);` },
  store: { kind: 'write', count: 1, text: (at) => `v[${at}] = 1;` },
  fill: { kind: 'write', count: 2, text: (at) => `v.fill(1, ${at}, ${at} + 2);` },
  open: { kind: 'write', count: 2, text: (at, wait) => `(${wait} a.write(${at}, ${at} + 2)).set([1, 2]);` },
  add: { kind: 'atomic', count: 1, text: (at, wait) => `${wait} a.add(${at}, 1);` },
};

/** Appends the program to `lines`, and gives its graph with the line of its `alloc`. Every access gets a line of its own. */
export function build(sketch, number, lines) {
  const graph = { steps: [], holds: [] };
  const sends = [];
  const unreceived = [];
  const step = (after, facts = {}) => graph.steps.push({ after, ...facts }) - 1;
  let names = 0;

  /** Gives the task's name and its last step. A task that may run under a lock waits for nothing outside itself. */
  function define(steps, start, isGenerator, wasLocked) {
    const name = `task${number}_${names++}`;
    const wait = isGenerator ? 'yield*' : 'await';
    const body = [{ text: `const v = ${wait} a.update();` }];
    const children = [];
    let last = step([start]);

    function touch(form, at, after) {
      const { kind, count } = FORMS[form];
      return step([after], { kind, elements: Array.from({ length: count }, (_, i) => at + i) });
    }

    function emit(part, isLocked) {
      if (part.type === 'access') {
        // The check takes a method's result to be used, so under a lock it would rely on the write that it sees.
        const form = isLocked && part.form === 'slice' ? 'element' : part.form;
        last = touch(form, part.at, last);
        body.push({ text: FORMS[form].text(part.at, wait), steps: [last] });
      } else if (part.type === 'loop') {
        const iterations = [0, 1, 2].map((i) => touch(part.form, part.at + i * part.stride, last));
        const inner = FORMS[part.form].text(`${part.at} + i * ${part.stride}`);
        body.push({
          text: `${wait} parallelFor(0, 3, (lo, hi) => { for (let i = lo; i < hi; i++) ${inner} });`,
          steps: iterations,
        });
        last = step(iterations);
      } else if (part.type === 'start') {
        const child = define(part.steps, last, part.isGenerator, isLocked);
        const args = 'a, locks, words';
        if (part.how === 'detach') body.push({ text: `detach(${child.name}, ${args});` });
        else if (part.how === 'call') body.push({ text: `${wait} ${child.name}(${args});` });
        else body.push({ text: `var handle${children.push(child.end) - 1} = spawn(${child.name}, ${args});` });
        last = step(part.how === 'call' ? [last, child.end] : [last]);
      } else if (part.type === 'join' && children.length > 0 && !isLocked) {
        const chosen = part.choice % children.length;
        body.push({ text: `${wait} join(handle${chosen});` });
        last = step([last, children[chosen]]);
      } else if (part.type === 'lock') {
        const [lock, own] = [step([last]), children.length];
        last = lock;
        body.push({ text: `${wait} locks[${part.mutex}].lock();` });
        for (const inner of part.steps) {
          if (inner.type !== 'join' || children.length === own) emit(inner, true);
          else {
            body.push({ text: `${wait} join(handle${children.length - 1});` });
            last = step([last, children.at(-1)]);
          }
        }
        body.push({ text: `${wait} locks[${part.mutex}].unlock();` });
        last = step([last]);
        graph.holds.push({ mutex: part.mutex, lock, unlock: last });
      } else if (part.type === 'send') {
        body.push({ text: `${wait} words[${sends.length}].send(1);` });
        unreceived.push(sends.push(last) - 1);
      } else if (part.type === 'receive' && unreceived.length > 0) {
        const [word] = unreceived.splice(part.choice % unreceived.length, 1);
        body.push({ text: `${wait} words[${word}].receive();` });
        last = step([last, sends[word]]);
      } else if (part.type === 'pause') body.push({ text: `${wait} pause();` });
    }

    for (const part of steps) emit(part, wasLocked);
    lines.push(`const ${name} = task(${isGenerator ? 'function*' : 'async function'} (a, locks, words) {`);
    for (const { text, steps = [] } of body) {
      const line = lines.push(text);
      for (const made of steps) graph.steps[made].line = line;
    }
    lines.push('});');
    return { name, end: step([last, ...children]) };
  }

  const { name } = define(sketch, step([]), false, false);
  const words = `[${sends.map(() => 'await channel(1)').join(', ')}]`;
  const line = lines.push(
    `await ${name}(await alloc(Int32Array, ${LENGTH}), [await mutex(), await mutex()], ${words});`,
  );
  return { ...graph, line };
}
