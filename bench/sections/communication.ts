import { measureCommunication } from '../communication/measure.ts';
import type { Row } from '../communication/rows.ts';
import { figure, type Report } from '../harness/report.ts';

const SENDERS = { transport: 'bare transport', service: 'service thread', worker: 'worker' };

export async function communication(report: Report): Promise<void> {
  const { rows, notes } = await measureCommunication();
  for (const note of notes) report.notes.add(note);
  for (const measure of new Set(rows.map((row) => row.measure))) {
    const measured = rows.filter((row) => row.measure === measure);
    const sizes = [...new Set(measured.map(({ bytes }) => bytes))].sort((a, b) => a - b);
    const lines = [...new Set(measured.map(lineOf))].map((line) => [
      line,
      ...sizes.map((bytes) => {
        const row = measured.find((other) => lineOf(other) === line && other.bytes === bytes);
        return row === undefined ? '' : figure(row.value);
      }),
    ]);
    const title = `Communication: ${measure}, ${measured[0].unit.replace('us', 'µs')}`;
    report.tables.push({ title, header: ['Sender', ...sizes.map(sizeName)], rows: lines });
  }
}

function lineOf({ transport, sender, batching }: Row): string {
  return `${transport}, ${SENDERS[sender]}${batching ? '' : ', unbatched'}`;
}

function sizeName(bytes: number): string {
  if (bytes >= 2 ** 20) return `${bytes / 2 ** 20} MiB`;
  return bytes >= 1024 ? `${bytes / 1024} KiB` : `${bytes} B`;
}
