// NAS CG class A with OpenMP. It takes the file that cg-mpi.c takes, and speaks the protocol of bench/harness/serve.ts.
#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 14000, ITERATIONS = 15, STEPS = 25, SHIFT = 20 };

static int starts[N + 1], *columns;
static double *values, x[N], z[N], r[N], p[N], q[N];

static double dot(const double *a, const double *b) {
  double sum = 0;
#pragma omp parallel for reduction(+ : sum)
  for (int i = 0; i < N; i++) sum += a[i] * b[i];
  return sum;
}

static void solve(void) {
  for (int i = 0; i < N; i++) z[i] = 0, r[i] = p[i] = x[i];
  double rho = dot(r, r);
  for (int step = 0; step < STEPS; step++) {
#pragma omp parallel for
    for (int i = 0; i < N; i++) {
      double sum = 0;
      for (int k = starts[i]; k < starts[i + 1]; k++) sum += values[k] * p[columns[k]];
      q[i] = sum;
    }
    const double alpha = rho / dot(p, q), before = rho;
#pragma omp parallel for
    for (int i = 0; i < N; i++) z[i] += alpha * p[i], r[i] -= alpha * q[i];
    rho = dot(r, r);
#pragma omp parallel for
    for (int i = 0; i < N; i++) p[i] = r[i] + rho / before * p[i];
  }
}

static void *readArray(FILE *file, void *into, size_t size, size_t count) {
  if (file == NULL || fread(into, size, count, file) != count) exit(1);
  return into;
}

int main(int argc, char **argv) {
  FILE *file = fopen(argv[1], "rb");
  readArray(file, starts, sizeof(int), N + 1);
  columns = readArray(file, malloc(starts[N] * sizeof(int)), sizeof(int), starts[N]);
  values = readArray(file, malloc(starts[N] * sizeof(double)), sizeof(double), starts[N]);
  omp_set_num_threads(2);
  for (char line[32]; fgets(line, sizeof line, stdin) && line[0] != 'q';) {
    const double start = omp_get_wtime();
    double zeta = 0;
    for (int i = 0; i < N; i++) x[i] = 1;
    for (int iteration = 0; iteration < ITERATIONS; iteration++) {
      solve();
      zeta = SHIFT + 1 / dot(x, z);
      const double norm = sqrt(dot(z, z));
      for (int i = 0; i < N; i++) x[i] = z[i] / norm;
    }
    printf("%f %.15g\n", (omp_get_wtime() - start) * 1e3, zeta), fflush(stdout);
  }
}
