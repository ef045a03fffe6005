import type { Figures } from './gather.ts';

const WORKER_HEADER = ['', 'busy ms', 'steals', 'bytes copied'];
const ARRAY_HEADER = ['array', 'bytes fetched', 'written back', 'private', 'no writer', 'one writer', 'many writers'];

/** What `--stats` prints. */
export function statsText({ stats, workers, arrays }: Figures, nodes: number): string {
  const ofWorkers = workers.flatMap((ofNode, node) =>
    ofNode.map(({ busy, steals, bytesCopied }, worker) => [
      nodes === 1 ? `worker ${worker}` : `node ${node} worker ${worker}`,
      Math.round(busy),
      steals,
      bytesCopied,
    ]),
  );
  const counters = `${aligned(Object.entries(stats))}\n${aligned([WORKER_HEADER, ...ofWorkers])}`;
  if (nodes === 1) return `${counters}\nOn one node no page moves and none has a class.\n`;
  if (arrays.length === 0) return counters;
  const rows = arrays.map((array) => [
    array.name,
    array.bytesFetched,
    array.bytesWrittenBack,
    array.private,
    array.noWriter,
    array.singleWriter,
    array.multipleWriters,
  ]);
  return `${counters}\nPages are counted by their P/S3 class at the end, or when their array was freed.\n${aligned([ARRAY_HEADER, ...rows])}`;
}

function aligned(rows: (string | number)[][]): string {
  const cells = rows.map((row) => row.map((cell) => cell.toLocaleString('en')));
  const widths = cells[0].map((_, column) => cells.reduce((widest, row) => Math.max(widest, row[column].length), 0));
  const padded = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]);
  return cells.map((row) => `${row.map(padded).join('  ')}\n`).join('');
}
