import { show } from '../base/bad-input.ts';
import type { Op } from '../base/op.ts';
import { host } from './host.ts';
import { load } from './load.ts';
import './real.ts';
import { save } from './save.ts';
import { flatten } from './state/flatten.ts';

/**
 * Saves a value, with the contents of every shared array in it, to a folder that all nodes can reach. The previous
 * checkpoint there stays whole until this one is. Nothing may write to those arrays meanwhile.
 *
 * @example
 * if (++state.step % 100 === 0) await checkpoint('./saved', state);
 *
 * Rejects with a TypeError that names the path of anything that cannot be stored, such as a lock.
 */
export function checkpoint(folder: string, state: unknown): Op<void> {
  return host.stay('checkpoint', () => save(checked('checkpoint', folder), flatten(state)));
}

/**
 * The last whole checkpoint, with new shared arrays, on any number of nodes. Undefined if there is none.
 *
 * @example
 * const state = (await restore<State>('./saved')) ?? (await begin());
 *
 * Rejects, and names the file, if the checkpoint is damaged or of a newer format.
 */
export function restore<T>(folder: string): Op<T | undefined> {
  return host.stay('restore', () => load(checked('restore', folder))) as Op<T | undefined>;
}

function checked(caller: string, folder: string): string {
  if (typeof folder === 'string' && folder !== '' && !folder.includes('\0')) return folder;
  throw new TypeError(`${caller} needs the path of a folder as its first argument, but got ${show(folder)}.`);
}
