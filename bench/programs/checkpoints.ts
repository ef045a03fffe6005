// Times a checkpoint and a restore of one large array, each beside a plain copy of a file of that size.
import { execFileSync } from 'node:child_process';
import { closeSync, copyFileSync, fsyncSync, mkdirSync, openSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { alloc, checkpoint, isMain, parallelFor, restore, type SharedArray, task } from 'untied';

const BYTES = 2 ** 31;
const ROUNDS = 3;

const make = task(async () => {
  const array = await alloc(Float64Array, BYTES / 8);
  await parallelFor(0, array.length, async (lo, hi) => void (await array.write(lo, hi)).fill(lo + 0.5), {
    near: array,
    grain: 2 ** 20,
  });
  return array;
});

function sync(path: string): void {
  const descriptor = openSync(path, 'r');
  fsyncSync(descriptor);
  closeSync(descriptor);
}

/** A virtual machine gives free memory back to its host, and whoever touches it next pays several times the copy. */
function touchFreeMemory(): void {
  execFileSync(process.execPath, ['-e', `for (const _ of [0, 1, 2]) globalThis[_] = Buffer.alloc(${BYTES / 2}, 1)`]);
}

async function timed<T>(times: number[], work: () => T): Promise<Awaited<T>> {
  const start = performance.now();
  const result = await work();
  times.push(performance.now() - start);
  return result;
}

if (isMain) {
  const folder = process.argv[2];
  const [source, copy, saved] = ['source', 'copy', 'saved'].map((name) => join(folder, name));
  mkdirSync(folder, { recursive: true });
  const descriptor = openSync(source, 'w');
  for (let at = 0, block = Buffer.alloc(2 ** 24, 7); at < BYTES; at += block.length) writeSync(descriptor, block);
  closeSync(descriptor);
  sync(source);
  const array = await make();
  const times: Record<string, number[]> = { copySynced: [], checkpoint: [], copy: [], restore: [] };
  for (let round = 0; round < ROUNDS; round++) {
    touchFreeMemory();
    await timed(times.copySynced, async () => {
      await timed(times.copy, () => copyFileSync(source, copy));
      for (const path of [copy, folder]) sync(path);
    });
    rmSync(copy);
    touchFreeMemory();
    await timed(times.checkpoint, () => checkpoint(saved, array));
    touchFreeMemory();
    const restored = (await timed(times.restore, () => restore(saved))) as SharedArray<Float64Array>;
    if ((await restored.get(array.length - 1)) !== (await array.get(array.length - 1))) throw new Error('It differs.');
    await restored.free();
    rmSync(saved, { recursive: true });
    sync(folder);
  }
  console.log(JSON.stringify(times));
}
