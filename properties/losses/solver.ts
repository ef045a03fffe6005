// The job whose nodes are killed. Every element of its answer depends on every step being done exactly once.
import { checkpoint, isMain, parallelFor, restore, run, share, task, topology } from 'untied';

const LENGTH = 60_000;
const STEPS = 48;
const BETWEEN_CHECKPOINTS = 3;

function mix(from, to, step) {
  for (let i = 0; i < to.length; i++) to[i] = Math.imul(from[i] ^ from[i + 2], 31) + from[i + 1] + step;
}

const firstCells = () => Int32Array.from({ length: LENGTH }, (_, i) => i * i);

const solve = task(async (folder) => {
  const state = (await restore(folder)) ?? { from: await share(firstCells()), to: await share(firstCells()), step: 0 };
  while (state.step < STEPS) {
    const { from, to, step } = state;
    console.log(`step ${step} on ${topology().nodes}`);
    await parallelFor(
      1,
      LENGTH - 1,
      async (lo, hi) => mix(await from.read(lo - 1, hi + 1), await to.write(lo, hi), step),
      {
        near: to,
      },
    );
    Object.assign(state, { from: to, to: from, step: step + 1 });
    if (state.step % BETWEEN_CHECKPOINTS === 0) await checkpoint(folder, state);
  }
  return await state.from.toArray();
});

if (isMain) {
  const cells = await run(solve, [process.argv[2]], { retries: 10 });
  let [from, to] = [firstCells(), firstCells()];
  for (let step = 0; step < STEPS; step++, [from, to] = [to, from]) mix(from, to.subarray(1, -1), step);
  console.log(cells.length === LENGTH && cells.every((cell, i) => cell === from[i]) ? 'the serial answer' : 'WRONG');
}
