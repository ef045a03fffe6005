// node --import untied/register bench/communication/main.ts [TCP] [MPICH] ['Open MPI']
import { measureCommunication, TRANSPORTS } from './measure.ts';

const named = process.argv.slice(2);
const unknown = named.find((name) => !TRANSPORTS.includes(name));
if (unknown !== undefined) throw new Error(`There is no transport ${unknown}. Choose from: ${TRANSPORTS.join(', ')}.`);
const { rows, notes } = await measureCommunication(named.length > 0 ? named : TRANSPORTS);

const table: Record<string, Record<string, number>> = {};
for (const { transport, sender, batching, bytes, measure, unit, value } of rows) {
  const line = `${transport}, ${sender}${batching ? '' : ', unbatched'}: ${measure} (${unit})`;
  table[line] = { ...table[line], [`${bytes} B`]: Number(value.toPrecision(3)) };
}
console.table(table);
for (const note of notes) console.log(note);
