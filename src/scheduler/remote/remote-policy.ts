// When work goes to another node. All times are in milliseconds.

/** Work must have waited this long, since what is taken up sooner is not worth two fences. */
export const LEAST_WAIT = 0.25;
/** Work that was placed near its data must have waited, and its thief idled, this long. */
export const LEAST_WAIT_NEAR = 50;
/** A busy node looks at its deques for the sake of its lifelines, ever more seldom within these bounds. */
export const FIRST_LOOK = 1;
export const SLOWEST_LOOK = 8;
export const LOOK_BACK_OFF = 1.25;
