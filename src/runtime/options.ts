import { inspect } from 'node:util';
import { FIRST_WORKER, MAX_THREADS } from '../net/address.ts';

export interface Options {
  /** Processes to start on this machine. Default 1. Flag `-n`. */
  nodes?: number;
  /** Threads per node. Default: the usable cores (a container's quota counts) divided among local nodes. Flag `-w`. */
  workers?: number;
  /** Most bytes of other nodes' pages that a node caches. Flag `--cache 64MiB`. */
  cacheBytes?: number;
  /** A seed: suspend and move tasks at random points, to shake out wrong assumptions. Flag `--chaos SEED`. */
  chaos?: number;
}

const MOST_LOCAL_NODES = 256;

const RANGES: Record<keyof Options, readonly [number, number]> = {
  nodes: [1, MOST_LOCAL_NODES],
  workers: [1, MAX_THREADS - FIRST_WORKER],
  cacheBytes: [1, Number.MAX_SAFE_INTEGER],
  chaos: [Number.MIN_SAFE_INTEGER, Number.MAX_SAFE_INTEGER],
};

/** Gives a copy without the options that are undefined, or throws for the first one that is wrong. */
export function checkOptions(options: Options): Options {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw new TypeError(`The options must be an object such as { workers: 4 }, not ${inspect(options)}.`);
  }
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) checkOption(name, value);
  return Object.fromEntries(given);
}

function checkOption(name: string, value: unknown): void {
  if (!Object.hasOwn(RANGES, name)) {
    throw new TypeError(`There is no option ${inspect(name)}. The options are ${Object.keys(RANGES).join(', ')}.`);
  }
  const [least, most] = RANGES[name as keyof Options];
  if (Number.isInteger(value) && (value as number) >= least && (value as number) <= most) return;
  const from = least === Number.MIN_SAFE_INTEGER ? '' : ` from ${least}`;
  const to = most === Number.MAX_SAFE_INTEGER ? from && ' up' : ` to ${most}`;
  const Fault = typeof value === 'number' ? RangeError : TypeError;
  throw new Fault(`The option ${name} must be a whole number${from}${to}, not ${inspect(value)}.`);
}
