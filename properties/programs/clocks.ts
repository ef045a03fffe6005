/** For each task, how many of its events come before a point. Missing entries are 0. Clocks are never changed. */
export type VectorClock = readonly number[];

export function merged(a: VectorClock, b: VectorClock): VectorClock {
  const [long, short] = a.length < b.length ? [b, a] : [a, b];
  let result: number[] | undefined;
  for (let task = 0; task < short.length; task++) {
    if (short[task] <= long[task]) continue;
    result ??= long.slice();
    result[task] = short[task];
  }
  return result ?? long;
}

export function ticked(clock: VectorClock, task: number): VectorClock {
  const result = clock.slice();
  while (result.length <= task) result.push(0);
  result[task]++;
  return result;
}

export function knows(clock: VectorClock, task: number, tick: number): boolean {
  return task < clock.length && clock[task] >= tick;
}
