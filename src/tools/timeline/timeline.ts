import type { ArrayReport } from '../../dsm/inspect.ts';
import { addressOf, FIRST_WORKER, MAIN, nodeOf, SERVICE } from '../../net/address.ts';
import { EVENT_DOUBLES, EVENT_KINDS, type EventKind, Field } from '../../trace/log.ts';
import type { NodeLogs } from './gather.ts';

// Times are in milliseconds, by the clock of node 0.
export type Span = [name: number, start: number, end: number];
export type Arrow = [kind: EventKind, fromTrack: number, start: number, toTrack: number, end: number];

export interface Track {
  readonly node: number;
  readonly thread: number;
  readonly title: string;
  readonly spans: Record<'task' | 'page' | 'lock' | 'fence', Span[]>;
}

/** The events of all threads on one clock. Plain data, which the page gets as JSON. */
export interface Timeline {
  readonly program: string;
  readonly names: { name: string; location: string }[];
  readonly tracks: Track[];
  readonly arrows: Arrow[];
  readonly arrays: ArrayReport[];
  readonly start: number;
  readonly end: number;
  readonly dropped: number;
}

/** Takes the logs of each runtime that the program had. */
export function timelineOf(program: string, runs: NodeLogs[][], arrays: ArrayReport[]): Timeline {
  const tracks: Track[] = [];
  const trackAt = new Map<number, number>();
  const labels = new Map<string, number>();
  const arrows: Arrow[] = [];
  let [first, last, dropped] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 0];
  for (const nodes of runs) {
    addTracks(nodes, tracks, trackAt);
    for (const [node, { offset, threads }] of nodes.entries()) {
      for (const [thread, log] of threads.entries()) {
        const track = trackAt.get(addressOf(node, thread)) as number;
        const names = log.names.map((label) => labels.get(label) ?? labels.set(label, labels.size).size - 1);
        dropped += log.dropped;
        for (let at = 0; at < log.events.length; at += EVENT_DOUBLES) {
          const kind = EVENT_KINDS[log.events[at + Field.kind]];
          const detail = log.events[at + Field.detail];
          const isArrow = kind === 'steal' || kind === 'migration' || kind === 'placement';
          const end = log.events[at + Field.end] + offset;
          const start = Math.min(end, log.events[at + Field.start] + (isArrow ? nodes[nodeOf(detail)].offset : offset));
          if (isArrow) arrows.push([kind, trackAt.get(detail) as number, start, track, end]);
          else tracks[track].spans[kind].push([names[detail], start, end]);
          first = Math.min(first, start);
          last = Math.max(last, end);
        }
      }
    }
  }
  const names = [...labels.keys()].map((label) => {
    const split = label.lastIndexOf('\n');
    return split < 0
      ? { name: label, location: '' }
      : { name: label.slice(0, split), location: label.slice(split + 1) };
  });
  const [start, end] = first <= last ? [first, last] : [0, 0];
  return { program, names, tracks, arrows, arrays, start, end, dropped };
}

function addTracks(nodes: NodeLogs[], tracks: Track[], trackAt: Map<number, number>): void {
  for (const [node, { threads }] of nodes.entries()) {
    for (const thread of threads.keys()) {
      const address = addressOf(node, thread);
      if (thread === MAIN || (thread === SERVICE && nodes.length === 1) || trackAt.has(address)) continue;
      const title = thread === SERVICE ? 'communication' : `worker ${thread - FIRST_WORKER}`;
      trackAt.set(address, tracks.length);
      tracks.push({ node, thread, title, spans: { task: [], page: [], lock: [], fence: [] } });
    }
  }
}
