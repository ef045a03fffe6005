/** What a transport needs to know of the node, so as to be quick without taking a core from a worker. */
export interface Pacer {
  /** Handles what the node's other threads have sent to this one, and flushes. Says whether there was anything. */
  serveMail(): boolean;
  /** Blocks for this long, or until mail comes. */
  nap(milliseconds: number): void;
  /** Whether a core would stand idle if this thread slept. */
  hasSpareCore(): boolean;
  /** Whether every core is taken, and no worker waits for anything that only this thread's poll could bring. */
  isComputing(): boolean;
}
