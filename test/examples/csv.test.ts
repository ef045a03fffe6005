import { expect, test } from 'vitest';
import { addGroups, groupPiece, piecesOf } from '../../examples/kernels/csv.ts';

/** All that follows the header comes a byte at a time, so that every place is the end of some chunk. */
function groupsOf(head, rest) {
  return groupsIn([Buffer.from(head), ...Array.from(Buffer.from(rest), (byte) => Buffer.of(byte))]);
}

async function groupsIn(chunks) {
  const total = new Map();
  for await (const piece of piecesOf(chunks, 'city', 'amount')) addGroups(total, groupPiece(piece));
  return Object.fromEntries([...total].map(([name, { sum }]) => [name, sum]));
}

test.each([
  ['a byte-order mark and CRLF', '\uFEFF"city",amount\r\n', 'Zürich,1.5\r\nOslo,2\r\n\r\nZürich,1'],
  ['semicolons and decimal commas', 'Sales\nAmount;City\n', '1,5;Zürich\n2;Oslo\n1;Zürich\n'],
  [
    'quoted line breaks, and a stray quote',
    'city,note,amount\n',
    'Zürich,"a ""b"",\nc",1.5\nOslo,5" pipe,2\nZürich,"",1\n',
  ],
  ['CR alone', 'city\tamount\r', 'Zürich\t2.5\rOslo\t2\r'],
])('it reads %s', async (_form, head, rest) => {
  expect(await groupsOf(head, rest)).toEqual({ Zürich: 2.5, Oslo: 2 });
});

test.each([50, 1000, 1500, 4096])('it reads short and long records in chunks of %i bytes', async (size) => {
  const rows = Array.from({ length: 300 }, (_, row) => `Zürich,"${'a,\r\n""'.repeat(row % 7 ? 1 : row)}",1\r\n`);
  const bytes = Buffer.from(`city,note,amount\r\n${rows.join('')}`);
  const starts = Array.from({ length: Math.ceil(bytes.length / size) }, (_, chunk) => chunk * size);
  expect(await groupsIn(starts.map((start) => bytes.subarray(start, start + size)))).toEqual({ Zürich: 300 });
});

test.each([
  ['town,amount\n', '', /names both columns/],
  ['city,amount\n', 'Oslo,"1,234"\n', /"1,234" is not a plain number/],
  ['city;amount\n', 'Oslo;1.234\n', /"1.234" is not a plain number/],
  ['city,amount\n', '"Oslo,1\n', /never closed/],
  ['city,amount\n', [0xfc, 0x2c, 0x31], /not UTF-8/],
])('%j and %j get a clear error', (head, rest, message) => expect(groupsOf(head, rest)).rejects.toThrow(message));
