// What MPI's own calls cost between two ranks. It prints JSON: round trips in microseconds, and a stream in MiB/s.
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PAGE = 4096, BYTES = 64 << 20, TRIPS = 2000, SLOW_TRIPS = 100, STREAMS = 5 };

static int rank;
static char *bytes, page[PAGE];

static double request(void) {
  MPI_Barrier(MPI_COMM_WORLD);
  const double start = MPI_Wtime();
  for (int trip = 0; trip < TRIPS; trip++) {
    int asked = trip;
    if (rank == 0) {
      MPI_Send(&asked, 1, MPI_INT, 1, 0, MPI_COMM_WORLD);
      MPI_Recv(page, PAGE, MPI_BYTE, 1, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    } else {
      MPI_Recv(&asked, 1, MPI_INT, 0, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
      MPI_Send(bytes + asked * PAGE, PAGE, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
    }
  }
  return (MPI_Wtime() - start) * 1e6 / TRIPS;
}

// The window is dynamic, as one over arrays that come and go would be. The owner computes for `busy` seconds between polls.
static double get(int trips, double busy) {
  MPI_Win window;
  MPI_Aint base;
  MPI_Request end;
  MPI_Win_create_dynamic(MPI_INFO_NULL, MPI_COMM_WORLD, &window);
  MPI_Win_attach(window, bytes, BYTES);
  MPI_Get_address(bytes, &base);
  MPI_Bcast(&base, 1, MPI_AINT, 1, MPI_COMM_WORLD);
  MPI_Win_lock_all(0, window);
  const double start = MPI_Wtime();
  for (int trip = 0; rank == 0 && trip < trips; trip++) {
    MPI_Get(page, PAGE, MPI_BYTE, 1, base + trip * PAGE, PAGE, MPI_BYTE, window);
    MPI_Win_flush(1, window);
  }
  const double time = (MPI_Wtime() - start) * 1e6 / trips;
  MPI_Ibarrier(MPI_COMM_WORLD, &end);
  for (int done = 0; MPI_Test(&end, &done, MPI_STATUS_IGNORE), !done;) {
    for (const double until = MPI_Wtime() + busy; rank == 1 && MPI_Wtime() < until;) {}
  }
  MPI_Win_unlock_all(window);
  MPI_Win_detach(window, bytes);
  MPI_Win_free(&window);
  return time;
}

// Bytes that were just made, into memory that was never touched.
static double stream(void) {
  double seconds = 0;
  for (int round = 0; round <= STREAMS; round++) {
    char *fresh = malloc(BYTES);
    if (rank == 1) memset(fresh, round, BYTES);
    MPI_Barrier(MPI_COMM_WORLD);
    const double start = MPI_Wtime();
    if (rank == 1) MPI_Send(fresh, BYTES, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
    else MPI_Recv(fresh, BYTES, MPI_BYTE, 1, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    if (round > 0) seconds += MPI_Wtime() - start;
    free(fresh);
  }
  return STREAMS * (BYTES >> 20) / seconds;
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  bytes = memset(malloc(BYTES), 1, BYTES);
  const double asked = request(), polling = get(TRIPS, 0), busy = get(SLOW_TRIPS, 0.004), streamed = stream();
  if (rank == 0) {
    printf("{\"request\":%f,\"getWhilePolling\":%f,\"getWhileBusy\":%f,\"stream\":%f}\n", asked, polling, busy, streamed);
  }
  MPI_Finalize();
}
