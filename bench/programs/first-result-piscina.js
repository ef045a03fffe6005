import { isMainThread } from 'node:worker_threads';

export default (value) => value + 1;

if (isMainThread) {
  const { Piscina } = await import('piscina');
  const pool = new Piscina({ filename: import.meta.url, minThreads: 2, maxThreads: 2 });
  const answer = await pool.run(1);
  console.log(performance.now(), answer);
  await pool.destroy();
}
