import type { ClusterFlags } from '../cluster/membership.ts';
import type { Settings } from '../thread/thread.ts';
import { checkOptions, type Options } from './options.ts';

export interface Flags extends Options {
  cluster?: ClusterFlags;
  observe?: Settings['observe'];
}

let options: Options = {};
let cluster: ClusterFlags = {};
let observed: Settings['observe'];

/** The command line calls this before it imports the program. Flags win over `configure`. */
export function setFlags({ cluster: clusterFlags = {}, observe, ...rest }: Flags): void {
  options = checkOptions(rest);
  cluster = clusterFlags;
  observed = observe;
}

export function optionsFromFlags(): Options {
  return options;
}

export function clusterFlags(): ClusterFlags {
  return cluster;
}

export function observeFlag(): Settings['observe'] {
  return observed;
}
