// The first file of a worker's thread.
import { workerData } from 'node:worker_threads';
import type { WorkerSetup } from './pool.ts';
import { startWorker } from './worker-thread.ts';

startWorker(workerData as WorkerSetup);
