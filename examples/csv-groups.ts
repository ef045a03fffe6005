// Counts and sums the rows of a CSV file by one column, from a stream, so that memory stays level however large the file.
// Work O(bytes), span O(bytes) at the speed of a search for quotes. Without --file it checks itself on made-up rows.
import { createReadStream, statSync } from 'node:fs';
import { parallelStream, task } from 'untied';
import { addGroups, type Groups, groupPiece, type Piece, piecesOf, sampleCsv } from './kernels/csv.ts';
import { isProgram, readFlags, refuse, verifyAll } from './support/program.ts';

const CHUNK_BYTES = 2 ** 16;

const group = task((piece: Piece) => groupPiece(piece));

export async function groupCsv(pieces: AsyncIterable<Piece>, onPiece = () => {}): Promise<Groups> {
  const total: Groups = new Map();
  for await (const groups of parallelStream(pieces, group)) {
    addGroups(total, groups);
    onPiece();
  }
  return total;
}

export async function serialGroupCsv(pieces: AsyncIterable<Piece>): Promise<Groups> {
  const total: Groups = new Map();
  for await (const piece of pieces) addGroups(total, groupPiece(piece));
  return total;
}

export function readChunks(file: string) {
  return createReadStream(file, { highWaterMark: CHUNK_BYTES });
}

async function groupFile(file: string, by: string, sum: string): Promise<Groups> {
  const { size } = statSync(file);
  const stream = readChunks(file);
  let shown = 0;
  return groupCsv(piecesOf(stream, by, sum), () => {
    const tenths = Math.floor((10 * stream.bytesRead) / size);
    if (size > CHUNK_BYTES && tenths > shown) console.error(`${10 * tenths}%`);
    shown = tenths;
  });
}

if (isProgram(import.meta.url)) {
  const { file, by, sum, rows } = readFlags({ file: '', by: 'city', sum: 'amount', rows: 2_000_000 });
  const sample = () => piecesOf(sampleCsv(rows), by, sum);
  const groups = await (file === '' ? groupCsv(sample()) : groupFile(file, by, sum)).catch((error: Error) =>
    refuse(error.message),
  );
  for (const name of [...groups.keys()].sort())
    console.log(`${name}\t${groups.get(name)?.count}\t${groups.get(name)?.sum}`);
  const numbersOf = (found: Groups) => [...found.values()].flatMap(Object.values);
  if (file === '') verifyAll('counts and sums', numbersOf(groups), numbersOf(await serialGroupCsv(sample())));
}
