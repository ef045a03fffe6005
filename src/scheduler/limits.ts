const KIB = 1024;
const MIB = 1024 * KIB;

/** The most unfinished calls and spawns on one path from a root. */
export const MAX_DEPTH = 2 ** 21;
/** The `code` of the error beyond it. */
export const TOO_DEEP = 'ERR_UNTIED_TOO_DEEP';
/** The most bytes of a result, or of the arguments of a task that must start elsewhere. */
export const MAX_VALUE_BYTES = 256 * MIB;
/** A child with larger arguments runs on its parent's worker. */
export const MAX_OFFERED_ARGUMENT_BYTES = 64 * MIB;
/** A queued child gets a copy of arguments up to this size at once. Larger ones are copied only if it is offered. */
export const MAX_COPIED_ARGUMENT_BYTES = 64 * KIB;
/** A child of a flat loop is dealt out only if its arguments are this small. */
export const MAX_DEALT_ARGUMENT_BYTES = KIB;
/** All the moves of one fiber may encode this much. After that it moves only while it is small. */
export const MOVING_ALLOWANCE_BYTES = 256 * KIB;
export const SMALL_FIBER_BYTES = KIB;
/** A larger offer is made only if the appraiser finds it worth its copy. */
export const UNAPPRAISED_BYTES = 4 * KIB;
/** On several nodes, a started task that holds more shared arrays stays by them, and its children move. */
export const MAX_MOVED_ARRAYS = 64;
