/** The communication thread. It serves pages, steals and locks while the workers compute. */
export const SERVICE = 0;
/** The thread that runs the user's program. Only that of node 0 takes part. */
export const MAIN = 1;
/** Worker `w` is thread `FIRST_WORKER + w`. */
export const FIRST_WORKER = 2;

export const MAX_THREADS = 1024;

/** In a worker's poll words: a limit that every depth exceeds, so that its next site stops. */
export const TRIPPED = -1;
