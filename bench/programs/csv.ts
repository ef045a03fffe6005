// Groups a file, serially or not, and prints the milliseconds, the peak memory in MB and the sum of all.
import { isMain } from 'untied';
import { groupCsv, readChunks, serialGroupCsv } from '../../examples/csv-groups.ts';
import { piecesOf } from '../../examples/kernels/csv.ts';

if (isMain) {
  const [how, file] = process.argv.slice(2);
  const start = performance.now();
  const groups = await (how === 'serial' ? serialGroupCsv : groupCsv)(piecesOf(readChunks(file), 'city', 'amount'));
  const total = [...groups.values()].reduce((all, { sum }) => all + sum, 0);
  console.log(JSON.stringify([performance.now() - start, (1024 * process.resourceUsage().maxRSS) / 1e6, total]));
}
