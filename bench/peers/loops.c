// The loops of bench/programs/one-core.ts, line for line. It speaks the protocol of bench/harness/serve.ts.
// The first argument is a folder with their inputs, and the second names the loop. The loops are kept apart from their
// callers, so that the compiler knows no more of their arguments than a kernel does.
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { ROWS = 14000, TILE = 64, CELLS = TILE * TILE, SIDE = 256, RADIUS = 3, WIDTH = 1000 };
enum { PRODUCTS = 50, SWEEPS = 2000, TILE_PRODUCTS = 2000, BLURS = 4 };

#define APART __attribute__((noipa))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

APART void multiplyRows(int *starts, int *columns, double *values, double *p, double *q, int rows) {
  for (int row = 0, first = starts[0]; row < rows; row++) {
    double sum = 0;
    for (int k = starts[row] - first, end = starts[row + 1] - first; k < end; k++) sum += values[k] * p[columns[k]];
    q[row] = sum;
  }
}

APART void relax(double *restrict rows, double *restrict next, int length, int n) {
  for (int start = 0; start < length; start += n) {
    const int last = start + n - 1;
    next[start] = rows[start + n];
    for (int i = start + 1; i < last; i++) next[i] = (rows[i] + rows[i + n - 1] + rows[i + n + 1] + rows[i + 2 * n]) / 4;
    next[last] = rows[last + n];
  }
}

APART void addProduct(double *restrict c, double *restrict a, double *restrict b, double sign) {
  for (int top = 0; top < CELLS; top += 2 * TILE) {
    const int bottom = top + TILE;
    for (int k = 0; k < TILE; k += 4) {
      const double *t = a + top + k, *u = a + bottom + k;
      const double t0 = sign * t[0], t1 = sign * t[1], t2 = sign * t[2], t3 = sign * t[3];
      const double u0 = sign * u[0], u1 = sign * u[1], u2 = sign * u[2], u3 = sign * u[3];
      for (int column = 0; column < TILE; column++) {
        const double *at = b + k * TILE + column, b0 = at[0], b1 = at[TILE], b2 = at[2 * TILE], b3 = at[3 * TILE];
        c[top + column] += t0 * b0 + t1 * b1 + t2 * b2 + t3 * b3;
        c[bottom + column] += u0 * b0 + u1 * b1 + u2 * b2 + u3 * b3;
      }
    }
  }
}

APART void blurRows(uint8_t *restrict from, uint8_t *restrict to, int rows, int width) {
  for (int row = 0; row < rows; row++) {
    const int top = MAX(0, row - RADIUS), bottom = MIN(rows, row + RADIUS + 1);
    for (int column = 0; column < width; column++) {
      const int left = MAX(0, column - RADIUS), right = MIN(width, column + RADIUS + 1);
      int sum = 0;
      for (int y = top; y < bottom; y++)
        for (int x = left; x < right; x++) sum += from[y * width + x];
      to[row * width + column] = (double)sum / ((bottom - top) * (right - left));
    }
  }
}

static void *load(const char *folder, const char *name) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE *file = fopen(path, "rb");
  if (file == NULL) exit(1);
  fseek(file, 0, SEEK_END);
  const long size = ftell(file);
  void *bytes = aligned_alloc(64, (size + 63) / 64 * 64);
  rewind(file);
  if (fread(bytes, size, 1, file) != 1) exit(1);
  return bytes;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e3 + time.tv_nsec / 1e6;
}

int main(int argc, char **argv) {
  int *starts = load(argv[1], "cg-matrix"), *columns = starts + ROWS + 1;
  double *values = memcpy(malloc(8 * starts[ROWS]), columns + starts[ROWS], 8 * starts[ROWS]);
  double *input = load(argv[1], "doubles"), *output = load(argv[1], "doubles");
  uint8_t *image = load(argv[1], "image"), *blurred = load(argv[1], "image");
  for (char line[32]; fgets(line, sizeof line, stdin) && line[0] != 'q';) {
    const double start = now();
    const char loop = argv[2][0];
    for (int i = 0; loop == 's' && i < PRODUCTS; i++) multiplyRows(starts, columns, values, input, output, ROWS);
    for (int i = 0; loop == 'l' && i < SWEEPS; i++) relax(input, output, (SIDE - 2) * SIDE, SIDE);
    for (int i = 0; loop == 't' && i < TILE_PRODUCTS; i++) addProduct(output, input, input + CELLS, 1);
    for (int i = 0; loop == 'b' && i < BLURS; i++) blurRows(image, blurred, WIDTH, WIDTH);
    const double time = now() - start;
    double sum = 0;
    for (int i = 0; i < CELLS; i++) sum += (loop == 'b' ? blurred[i] : output[i]) * (1 + i % 1021);
    printf("%f %.17g\n", time, sum), fflush(stdout);
  }
}
