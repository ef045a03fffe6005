import type { ClusterFlags } from '../cluster/membership.ts';
import { checkOptions, type Options } from './options.ts';

export interface Flags extends Options {
  cluster?: ClusterFlags;
}

let options: Options = {};
let cluster: ClusterFlags = {};

/** The command line calls this before it imports the program. Flags win over `configure`. */
export function setFlags({ cluster: clusterFlags = {}, ...rest }: Flags): void {
  options = checkOptions(rest);
  cluster = clusterFlags;
}

export function optionsFromFlags(): Options {
  return options;
}

export function clusterFlags(): ClusterFlags {
  return cluster;
}
