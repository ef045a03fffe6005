// NAS CG class A with each rank owning a band of rows. It speaks the protocol of bench/harness/serve.ts.
// The first argument is a file with the matrix: starts and columns as 32-bit integers, then values as doubles.
#include <math.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { N = 14000, ITERATIONS = 15, STEPS = 25, SHIFT = 20 };

static int starts[N + 1], *columns, lo, hi;
static double *values, x[N], z[N], r[N], p[N], q[N];

static double dot(const double *a, const double *b) {
  double sum = 0;
  for (int i = lo; i < hi; i++) sum += a[i] * b[i];
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return sum;
}

static void solve(void) {
  for (int i = lo; i < hi; i++) z[i] = 0, r[i] = p[i] = x[i];
  double rho = dot(r, r);
  for (int step = 0; step < STEPS; step++) {
    MPI_Allgather(MPI_IN_PLACE, 0, MPI_DOUBLE, p, hi - lo, MPI_DOUBLE, MPI_COMM_WORLD);
    for (int i = lo; i < hi; i++) {
      double sum = 0;
      for (int k = starts[i]; k < starts[i + 1]; k++) sum += values[k] * p[columns[k]];
      q[i] = sum;
    }
    const double alpha = rho / dot(p, q), before = rho;
    for (int i = lo; i < hi; i++) z[i] += alpha * p[i], r[i] -= alpha * q[i];
    rho = dot(r, r);
    for (int i = lo; i < hi; i++) p[i] = r[i] + rho / before * p[i];
  }
}

static double cg(void) {
  double zeta = 0;
  for (int i = lo; i < hi; i++) x[i] = 1;
  for (int iteration = 0; iteration < ITERATIONS; iteration++) {
    solve();
    zeta = SHIFT + 1 / dot(x, z);
    const double norm = sqrt(dot(z, z));
    for (int i = lo; i < hi; i++) x[i] = z[i] / norm;
  }
  return zeta;
}

static void *readArray(FILE *file, void *into, size_t size, size_t count) {
  if (file == NULL || fread(into, size, count, file) != count) MPI_Abort(MPI_COMM_WORLD, 1);
  return into;
}

// A blocking broadcast would spin, and take a core from the contenders whose turn it is.
static int anotherRound(int rank) {
  char line[32];
  int again = rank == 0 && fgets(line, sizeof line, stdin) && line[0] != 'q', done = 0;
  MPI_Request request;
  MPI_Ibcast(&again, 1, MPI_INT, 0, MPI_COMM_WORLD, &request);
  while (MPI_Test(&request, &done, MPI_STATUS_IGNORE), !done) usleep(20000);
  MPI_Barrier(MPI_COMM_WORLD);
  return again;
}

int main(int argc, char **argv) {
  int rank, size;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  lo = N / size * rank;
  hi = lo + N / size;
  FILE *file = fopen(argv[1], "rb");
  readArray(file, starts, sizeof(int), N + 1);
  columns = readArray(file, malloc(starts[N] * sizeof(int)), sizeof(int), starts[N]);
  values = readArray(file, malloc(starts[N] * sizeof(double)), sizeof(double), starts[N]);
  while (anotherRound(rank)) {
    const double start = MPI_Wtime(), zeta = cg();
    if (rank == 0) printf("%f %.15g\n", (MPI_Wtime() - start) * 1e3, zeta), fflush(stdout);
  }
  MPI_Finalize();
}
