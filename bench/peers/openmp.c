// fib(40) and n-queens 13 with no cutoff, on two threads. It speaks the protocol of bench/harness/serve.ts.
#include <omp.h>
#include <stdio.h>
#include <string.h>

static long fib(int n) {
  if (n < 2) return n;
  long a;
#pragma omp task shared(a)
  a = fib(n - 1);
  const long b = fib(n - 2);
#pragma omp taskwait
  return a + b;
}

static long place(int empty, int left, int right) {
  if (empty == 0) return 1;
  long counts[16], total = 0;
  int children = 0;
  for (int untried = empty & ~(left | right); untried != 0; untried &= untried - 1, children++) {
    const int queen = untried & -untried;
#pragma omp task shared(counts)
    counts[children] = place(empty ^ queen, (left | queen) << 1, (right | queen) >> 1);
  }
#pragma omp taskwait
  while (children > 0) total += counts[--children];
  return total;
}

int main(int argc, char **argv) {
  for (char line[32]; fgets(line, sizeof line, stdin) && line[0] != 'q';) {
    const double start = omp_get_wtime();
    long answer;
#pragma omp parallel num_threads(2)
#pragma omp single
    answer = strcmp(argv[argc - 1], "fib") == 0 ? fib(40) : place((1 << 13) - 1, 0, 0);
    printf("%f %ld\n", (omp_get_wtime() - start) * 1e3, answer);
    fflush(stdout);
  }
}
