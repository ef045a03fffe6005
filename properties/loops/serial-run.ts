import { numberOf, phaseOf, resultOfKind } from './nests.ts';

/** What a nest gives when it is run in order. It adds the number of each leaf that it comes to to `leaves`. */
export function runSerially(part, number: number, leaves: number[]): string {
  if (part.op === 'leaf') return leaves.push(number) && `${number}`;
  const inner = (round) => Array.from({ length: part.count }, (_, index) => numberOf(number, phaseOf(round), index));
  const run = (each) => runSerially(part.body, each, leaves);
  if (part.op === 'flat') {
    const results = inner(0).map((each) => resultOfKind(part.gives, each, run(each)));
    return part.joins === 'never' ? '' : results.join();
  }
  let text = '';
  for (let round = 0; round < part.rounds; round++) {
    const results = inner(round).map(run);
    if (part.op === 'map') text += results.join();
    if (part.op === 'reduce') text += reduction(results, part.grain);
  }
  return text;
}

/** The brackets show the tree, which is known here only for a grain that the program chose. */
function reduction(results: string[], grain: number | undefined): string {
  if (grain === undefined) return results.join('');
  let level = [];
  for (let lo = 0; lo < results.length; lo += grain) level.push(results.slice(lo, lo + grain).join(''));
  const subtrees = [];
  for (; level.length > 0; level = pairsOf(level)) if (level.length % 2 === 1) subtrees.unshift(level.pop());
  return subtrees.reduce((a, b) => `(${a}+${b})`, '');
}

function pairsOf(level: string[]): string[] {
  return Array.from({ length: level.length / 2 }, (_, index) => `(${level[2 * index]}+${level[2 * index + 1]})`);
}
