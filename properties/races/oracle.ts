// The definition of a race, applied to every pair of steps.

/** For each step, all the steps from which a path leads to it. Steps are numbered after those that they follow. */
function closureOf(steps) {
  const reached = [];
  for (const { after } of steps) reached.push(new Set(after.flatMap((step) => [step, ...reached[step]])));
  return reached;
}

/** Gives each race as its element and the lines of its two accesses. */
export function racesOf({ steps, holds }) {
  const reached = closureOf(steps);
  const precedes = (a, b) => reached[b].has(a);
  const holdsAround = (step) => holds.filter(({ lock, unlock }) => precedes(lock, step) && precedes(step, unlock));
  const exclude = (a, b) => holdsAround(a).some((x) => holdsAround(b).some((y) => x !== y && x.mutex === y.mutex));
  const races = [];
  for (const [b, second] of steps.entries()) {
    for (const [a, first] of steps.slice(0, b).entries()) {
      const conflicts = first.kind !== second.kind || first.kind === 'write';
      if (!first.kind || !second.kind || !conflicts || precedes(a, b) || exclude(a, b)) continue;
      for (const element of first.elements.filter((index) => second.elements.includes(index))) {
        races.push({ element, lines: [first.line, second.line] });
      }
    }
  }
  return races;
}
