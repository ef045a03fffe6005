import { Choices } from './choices.ts';
import { Statements } from './statements.ts';

const PRELUDE = `import { join, joinAll, parallelMap, spawn, task } from 'untied';
import { callKept, counting, countingLater, keep, key, log, op, spy, steps, tick, timesSeen } from 'world';
const echo = task(async (x) => x);
const echoLater = task(async (x) => await Promise.resolve(x));
const add = task(function* (x, y) { return x + y; });
const failIfOdd = task((x) => { if (x & 1) throw x; return x; });
const tasks = { echo };
const { echo: held } = tasks;
const m = 7, n = 8, f = (x) => log('f', x), g = (x) => log('g', x);
let u, v;
`;

const PARAMETERS = [
  'a, b, c, d',
  'a, b = a + 1, { c } = { c: 3 }, ...[d]',
  'a, b = c, c, d',
  'a, b, c = keep(() => a++), d',
];

/** A module whose task `main` is decided by these numbers. */
export function writeProgram(numbers) {
  const choices = new Choices(numbers);
  const writer = new Statements(choices);
  const isAsync = !choices.oneIn(2);
  writer.waitWord = isAsync ? 'await' : 'yield*';
  const parameters = choices.oneIn(3) ? choices.of(PARAMETERS) : PARAMETERS[0];
  const body = writer.scoped(['a', 'b', 'c', 'd', 'xs', 'ys', 'o', 'p'], () => writer.statements(7));
  const ending = choices.of(['', 'return log(a, b, c, d, u, v, xs, o);', 'callKept(); return log(a, b, ys, p);']);
  return `${PRELUDE}export const main = task(${isAsync ? 'async function' : 'function*'} (${parameters}) {
const xs = [1, 2], o = { x: 1, y: 2 }, table = new Map([[0, 1], [1, 2], [2, 3]]);
let ys = ${choices.of(['[3]', 'xs'])}, p = ${choices.of(['{ x: 0 }', 'o'])};
${body}
${ending}
});
`;
}
