import { beforeAll, expect, test } from 'vitest';
import { runForJson } from '../support/run.ts';

let outcomes = {};
beforeAll(async () => {
  outcomes = await runForJson('test/loops/fixtures/misuse.ts', '1x2');
});

test.each([
  ['fraction', /^RangeError: The hi of parallelFor must be an integer, but it is 2.5/],
  ['nan', /^RangeError: The lo of parallelReduce .* NaN/],
  ['infinite', /^RangeError: The hi .* Infinity/],
  ['text', /^TypeError: The lo .* '0'/],
  ['grain', /^RangeError: The grain .* from 1 up/],
  ['options', /^TypeError: The options .* such as \{ grain: 100 \}/],
  ['near', /^TypeError: The near option .* shared array from alloc/],
  ['body', /^TypeError: The body .* a function or a task/],
  ['bodyOnMain', /^TypeError: .* Write it as a literal .* move the loop into a task, or pass a task/],
  ['items', /^TypeError: parallelMap needs an array/],
  ['noCombine', /^TypeError: The combine .* must be a function/],
  ['taskCombine', /^TypeError: The combine .* pass a plain function/],
  ['asyncCombine', /^TypeError: The combine .* pass a plain function/],
  ['throwingCombine', /^EvalError: from combine/],
  ['sort', /^TypeError: sort needs a shared array/],
  ['scan', /^TypeError: scan needs a shared array/],
  ['sortFreed', /freed/],
  ['scanFreed', /freed/],
  ['everywhere', /^TypeError: everywhere needs a task/],
  ['caught', /^RangeError$/],
  ['neverAwaited', /^RangeError: The hi/],
])('%s gets a clear error', (name, message) => expect(outcomes[name]).toMatch(message));
