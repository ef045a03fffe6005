// The quickest plain recursions that were found. V8 calls a constant faster than a declared or exported function.

const fib = (n: number): number => (n < 2 ? n : fib(n - 1) + fib(n - 2));

// What the compiler does to a recursive task, done by hand: V8 inlines two functions that call each other.
const evenFib = (n: number): number => (n < 2 ? n : oddFib(n - 1) + oddFib(n - 2));
const oddFib = (n: number): number => (n < 2 ? n : evenFib(n - 1) + evenFib(n - 2));

const place = (empty: number, left: number, right: number, untried: number): number => {
  let count = 0;
  for (; untried !== 0; untried &= untried - 1) {
    const queen = untried & -untried;
    if (queen === empty) return 1;
    const nextLeft = (left | queen) << 1;
    const nextRight = (right | queen) >> 1;
    const safe = (empty ^ queen) & ~(nextLeft | nextRight);
    if (safe !== 0) count += place(empty ^ queen, nextLeft, nextRight, safe);
  }
  return count;
};

export const plainFib = fib;
export const twinFib = evenFib;

export function plainQueens(empty: number, left: number, right: number): number {
  return place(empty, left, right, empty & ~(left | right));
}
