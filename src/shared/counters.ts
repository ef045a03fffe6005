/** Totals over all nodes since the start. */
export interface Stats {
  steals: number;
  remoteSteals: number;
  /** Started tasks that went on at another worker. */
  migrations: number;
  releases: number;
  acquires: number;
  /** Cached pages dropped at an acquire, and those kept thanks to their class. */
  pagesInvalidated: number;
  pagesKept: number;
  bytesFetched: number;
  bytesWrittenBack: number;
  evictions: number;
  ownerMoves: number;
  messages: number;
}

/** Where each figure lies among the counters of a thread. */
export const Counter = {
  steals: 0,
  remoteSteals: 1,
  migrations: 2,
  releases: 3,
  acquires: 4,
  pagesInvalidated: 5,
  pagesKept: 6,
  bytesFetched: 7,
  bytesWrittenBack: 8,
  evictions: 9,
  ownerMoves: 10,
  messages: 11,
} as const satisfies Record<keyof Stats, number>;

export const STAT_NAMES = Object.keys(Counter) as (keyof Stats)[];

/** The counters that follow those, from which `trafficOf` tells whether a message is on its way. */
export const TrafficCounter = { sent: STAT_NAMES.length, handled: STAT_NAMES.length + 1 } as const;

/** The last ones, which `--stats` shows for each worker. Milliseconds count only under that flag. */
export const WorkerCounter = {
  busy: STAT_NAMES.length + 2,
  bytesCopied: STAT_NAMES.length + 3,
  remoteSteals: STAT_NAMES.length + 4,
} as const;

export const COUNTERS = STAT_NAMES.length + Object.keys({ ...TrafficCounter, ...WorkerCounter }).length;

export function statsFrom(figure: (name: keyof Stats) => number): Stats {
  return Object.fromEntries(STAT_NAMES.map((name) => [name, figure(name)])) as Record<keyof Stats, number>;
}
