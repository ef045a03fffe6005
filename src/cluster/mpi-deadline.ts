// A thread that ends its process unless MPI has started in time. The launcher then ends the other ranks.
import { writeSync } from 'node:fs';
import { workerData } from 'node:worker_threads';

export interface Deadline {
  readonly hasStarted: Int32Array;
  readonly seconds: number;
  readonly message: string;
}

const STDERR = 2;
const { hasStarted, seconds, message } = workerData as Deadline;

if (Atomics.wait(hasStarted, 0, 0, 1000 * seconds) === 'timed-out') {
  writeSync(STDERR, message);
  process.kill(process.pid, 'SIGKILL');
}
