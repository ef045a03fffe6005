// Reading CSV as people save it, in pieces that each hold whole records.
import { isUtf8 } from 'node:buffer';
import { dsvFormat } from 'd3-dsv';

const DELIMITERS = [',', ';', '\t', '|'];
const [QUOTE, LINE_FEED, RETURN] = Buffer.from('"\n\r');
const MARK = Buffer.from('\uFEFF');
const NO_BYTES: Buffer = Buffer.alloc(0);
const SEAM_BYTES = 1024;
const LONGEST_RECORD = 16 * 2 ** 20;
const HEADER_WITHIN_ROWS = 50;
const PLAIN_NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
/** In a file whose numbers have decimal commas, a point before three digits may separate thousands. */
const COMMA_NUMBER = /^(?![-+]?[1-9]\d{0,2}\.\d{3}$)[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i;

export interface Layout {
  readonly delimiter: string;
  /** The places of the two columns, and the name of the first. */
  readonly key: number;
  readonly value: number;
  readonly keyName: string;
}

export interface Piece extends Layout {
  /** Each holds whole records. */
  readonly parts: Buffer[];
  /** Rows before the data. */
  readonly skip: number;
}

export type Groups = Map<string, { count: number; sum: number }>;

/** The end of the last whole record, or 0. A quote opens a field only at the field's start. */
function endOfRecords(bytes: Buffer, { delimiter }: Layout): number {
  const starts = [undefined, delimiter.charCodeAt(0), LINE_FEED, RETURN];
  // The stretches outside quotes, of which only the last with a line end matters.
  const outside: number[] = [0];
  for (let at = bytes.indexOf(QUOTE); at >= 0; at = bytes.indexOf(QUOTE, at + 1)) {
    if (outside.length % 2 === 1) {
      if (starts.includes(bytes[at - 1])) outside.push(at);
    } else if (bytes[at + 1] === QUOTE) at++;
    else outside.push(at);
  }
  if (outside.length % 2 === 1) outside.push(bytes.length);
  for (let at = outside.length - 2; at >= 0; at -= 2) {
    const stretch = bytes.subarray(outside[at], outside[at + 1]);
    const found = stretch.lastIndexOf(stretch.includes(LINE_FEED) ? LINE_FEED : RETURN);
    if (found >= 0) return outside[at] + found + 1;
  }
  return 0;
}

/** The header is the first row that has both names, so a title may stand above it. */
function findHeader(start: Buffer, key: string, value: string): { layout: Layout; skip: number } {
  const text = start.toString('utf8', 0, 2 ** 16);
  const folded = (name: string): string => name.trim().normalize().toLowerCase();
  for (const delimiter of DELIMITERS) {
    const rows = dsvFormat(delimiter).parseRows(text).slice(0, HEADER_WITHIN_ROWS);
    for (const [at, row] of rows.entries()) {
      const [keyAt, valueAt] = [key, value].map((name) => row.map(folded).indexOf(folded(name)));
      if (keyAt >= 0 && valueAt >= 0)
        return { layout: { delimiter, key: keyAt, value: valueAt, keyName: row[keyAt].trim() }, skip: at + 1 };
    }
  }
  const remark = start.subarray(0, 100).includes(0) ? ' It seems to be UTF-16, or no text: save it as UTF-8.' : '';
  throw new Error(`None of the first ${HEADER_WITHIN_ROWS} rows names both columns, ${key} and ${value}.${remark}`);
}

function startsWithMark(bytes: Buffer): boolean {
  return bytes.subarray(0, MARK.length).equals(MARK);
}

function neverClosed(record: Buffer): Error {
  return new Error(`A quote is never closed, in: ${record.toString('utf8', 0, 80)}`);
}

/** Gives the records across the seam, and what follows. To copy every chunk would keep the main thread collecting garbage. */
function join(rest: Buffer, chunk: Buffer, layout: Layout): [seam: Buffer, after: Buffer] {
  const seam = Buffer.concat([rest, chunk.subarray(0, SEAM_BYTES)]);
  const end = endOfRecords(seam, layout);
  if (end <= rest.length) return [NO_BYTES, Buffer.concat([rest, chunk])];
  return [seam.subarray(0, end), chunk.subarray(end - rest.length)];
}

/** The first chunk must hold the header. */
export async function* piecesOf(
  chunks: AsyncIterable<Buffer> | Iterable<Buffer>,
  key: string,
  value: string,
): AsyncGenerator<Piece> {
  let header: ReturnType<typeof findHeader> | undefined;
  let rest = NO_BYTES;
  for await (const chunk of chunks) {
    const fresh = header === undefined && startsWithMark(chunk) ? chunk.subarray(MARK.length) : chunk;
    header ??= findHeader(fresh, key, value);
    const [seam, bytes] = header.skip > 0 ? [NO_BYTES, Buffer.concat([rest, fresh])] : join(rest, fresh, header.layout);
    const end = endOfRecords(bytes, header.layout);
    rest = bytes.subarray(end);
    if (rest.length > LONGEST_RECORD) throw neverClosed(rest);
    if (seam.length + end === 0) continue;
    yield { ...header.layout, parts: [seam, bytes.subarray(0, end)], skip: header.skip };
    header.skip = 0;
  }
  if (header === undefined) throw new Error('The file is empty.');
  if (endOfRecords(Buffer.concat([rest, Buffer.of(LINE_FEED)]), header.layout) === 0) throw neverClosed(rest);
  yield { ...header.layout, parts: [rest], skip: header.skip };
}

/** Rows that are blank, or repeat the header, are passed over. */
export function groupPiece({ parts, delimiter, key, value, keyName, skip }: Piece): Groups {
  if (!parts.every(isUtf8)) throw new Error('The file is not UTF-8. Save it as UTF-8.');
  const groups: Groups = new Map();
  const hasDecimalCommas = delimiter === ';';
  const addRow = (row: string[], index: number): undefined => {
    if (index < skip) return;
    const name = row[key]?.trim() ?? '';
    const text = row[value]?.trim() ?? '';
    if (!(hasDecimalCommas ? COMMA_NUMBER : PLAIN_NUMBER).test(text)) {
      if (name === keyName || row.every((field) => field.trim() === '')) return;
      const shown = JSON.stringify(row.join(delimiter).slice(0, 200));
      throw new Error(`${JSON.stringify(text)} is not a plain number such as 1234.5, in the row ${shown}.`);
    }
    const group = groups.get(name) ?? { count: 0, sum: 0 };
    if (group.count++ === 0) groups.set(name, group);
    group.sum += Number(hasDecimalCommas ? text.replace(',', '.') : text);
  };
  for (const part of parts) dsvFormat(delimiter).parseRows(part.toString(), addRow);
  return groups;
}

export function addGroups(total: Groups, more: Groups): void {
  for (const [spelling, { count, sum }] of more) {
    const name = spelling.normalize();
    const known = total.get(name);
    total.set(name, { count: count + (known?.count ?? 0), sum: sum + (known?.sum ?? 0) });
  }
}

/** With a byte-order mark, CRLF, and quoted fields that hold commas and line breaks. */
export function* sampleCsv(rows: number): Generator<Buffer> {
  const cities = ['Oslo', 'Zürich', '"Washington, D.C."', 'Lagos', '東京'];
  let text = '\uFEFFid,city,note,amount\r\n';
  for (let id = 0; id < rows; id++) {
    const note = id % 50 === 0 ? '"said ""later"",\r\nthen left"' : `order ${id % 977}`;
    text += `${id},${cities[id % cities.length]},${note},${(id % 1000) / 4}\r\n`;
    if (text.length < 2 ** 18) continue;
    yield Buffer.from(text);
    text = '';
  }
  yield Buffer.from(text);
}
