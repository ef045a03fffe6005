import { type Call, MAIN_CALL } from './call.ts';

const MOST_LINES = 40;

/** Who waits for what. Once the event loop has run empty, any line means a deadlock. */
export function describeWaits(): string[] {
  const counts = new Map<string, number>();
  const calls = [MAIN_CALL];
  for (let call = calls.pop(); call !== undefined; call = calls.pop()) {
    for (const child of call.children ?? []) calls.push(child);
    const who = call === MAIN_CALL ? call.body.name : `${call.body.name} (${call.body.location})`;
    for (const what of waitsOf(call)) {
      const line = `${who} waits for ${what}`;
      counts.set(line, (counts.get(line) ?? 0) + 1);
    }
  }
  return Array.from(counts, ([line, count]) => (count > 1 ? `${line} (${count} calls)` : line)).slice(0, MOST_LINES);
}

function waitsOf(call: Call): string[] {
  if (call.waits?.size) return Array.from(call.waits, ({ waitsFor }) => waitsFor);
  return call === MAIN_CALL || call.children?.size ? [] : ['a promise or handle that nothing can settle'];
}
