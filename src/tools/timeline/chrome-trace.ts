import type { Timeline, Track } from './timeline.ts';

/** An arrow hangs on a slice at each end, and there may be none there, so each end gets one of a nanosecond. */
const ANCHOR_MICROSECONDS = 0.001;

/** The text of a file in the Trace Event Format, in pieces, since the whole may be too long for a string. */
export function* chromeTrace(timeline: Timeline): Generator<string> {
  const { program, dropped } = timeline;
  yield `{"otherData":${JSON.stringify({ program, droppedEvents: dropped })},"traceEvents":[`;
  let separator = '\n';
  for (const event of eventsOf(timeline)) {
    yield separator + JSON.stringify(event);
    separator = ',\n';
  }
  yield '\n]}\n';
}

/** Perfetto takes 0 for the kernel's idle task, and thread ids for unique among all processes. */
function placeOf({ node }: Track, index: number): { pid: number; tid: number } {
  return { pid: 1_000_000 + node, tid: index + 1 };
}

function* eventsOf({ tracks, names, arrows, start: origin }: Timeline): Generator<object> {
  const nanoseconds = (time: number): number => Math.round((time - origin) * 1e6);
  const stamp = (time: number): number => nanoseconds(time) / 1000;
  const places = tracks.map(placeOf);
  let id = 0;
  for (const [index, { node, title, spans }] of tracks.entries()) {
    const place = places[index];
    yield { ph: 'M', name: 'process_name', ...place, args: { name: `node ${node}` } };
    yield { ph: 'M', name: 'thread_name', ...place, args: { name: title } };
    for (const [label, start, end] of spans.task) {
      const { name, location } = names[label];
      const dur = (nanoseconds(end) - nanoseconds(start)) / 1000;
      yield { ph: 'X', cat: 'task', name, ...place, ts: stamp(start), dur, args: { location } };
    }
    // Waits overlap, which only asynchronous events may.
    for (const cat of ['page', 'lock', 'fence'] as const) {
      for (const [label, start, end] of spans[cat]) {
        const wait = { cat, name: `${cat} wait`, id2: { local: `0x${(++id).toString(16)}` }, ...place };
        yield { ph: 'b', ...wait, ts: stamp(start), args: { of: names[label].name, on: title } };
        yield { ph: 'e', ...wait, ts: stamp(end) };
      }
    }
  }
  for (const [kind, from, start, to, end] of arrows) {
    const anchor = { ph: 'X', cat: kind, dur: ANCHOR_MICROSECONDS, bind_id: `0x${(++id).toString(16)}` };
    yield { ...anchor, name: 'offer', ...places[from], ts: stamp(start), flow_out: true };
    yield { ...anchor, name: kind, ...places[to], ts: stamp(end), flow_in: true };
  }
}
